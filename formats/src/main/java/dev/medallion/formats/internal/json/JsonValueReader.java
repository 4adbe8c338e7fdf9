package dev.medallion.formats.internal.json;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.values.ValueConversionException;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Reads one JSON value, from the parser's present token to its last, into one Spark type. */
public interface JsonValueReader {
  /**
   * Reads a value that is not JSON's null.
   *
   * @throws Misfit after reading all of a value that does not fit
   */
  @Nullable Object read(JsonParser parser, DecodeReport report) throws IOException;

  /** Reads any value, and notes one that does not fit. */
  static @Nullable Object readOrReject(
      JsonValueReader value, JsonParser parser, DecodeReport report) throws IOException {
    try {
      return parser.currentToken() == JsonToken.VALUE_NULL ? null : value.read(parser, report);
    } catch (ValueConversionException e) {
      report.reject(e);
      return null;
    }
  }
}
