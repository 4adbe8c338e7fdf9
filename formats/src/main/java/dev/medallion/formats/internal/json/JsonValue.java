package dev.medallion.formats.internal.json;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.medallion.formats.internal.Findings;
import dev.medallion.formats.internal.values.Misfit;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Reads one JSON value, from the parser's present token to its last, into one Spark type. */
public interface JsonValue {
  /**
   * Reads a value that is not JSON's null.
   *
   * @throws Misfit after reading all of a value that does not fit
   */
  @Nullable Object read(JsonParser parser, Findings findings) throws IOException;

  /** Reads any value, and notes one that does not fit. */
  static @Nullable Object readOrReject(JsonValue value, JsonParser parser, Findings findings)
      throws IOException {
    try {
      return parser.currentToken() == JsonToken.VALUE_NULL ? null : value.read(parser, findings);
    } catch (Misfit e) {
      findings.reject(e);
      return null;
    }
  }
}
