package dev.medallion.formats.internal.json;

import com.fasterxml.jackson.core.JsonParser;
import dev.medallion.formats.internal.Findings;
import dev.medallion.formats.internal.Limits;
import dev.medallion.formats.internal.RecordDecoder;
import dev.medallion.formats.internal.values.Spelling;
import java.io.IOException;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Reads a record that is one JSON object, from its bytes straight into a row. */
public final class JsonDecoder implements RecordDecoder {
  private final JsonValues values;
  private final JsonObject object;

  public JsonDecoder(StructType schema, Spelling spelling, Limits limits) {
    JsonValues readers = new JsonValues(spelling, limits);
    values = readers;
    object = readers.object(schema, (name, field) -> readers.reader(field.dataType()));
  }

  @Override
  public void decode(Object input, @Nullable Object[] row, Findings findings) {
    try {
      values.settle(
          findings,
          () -> {
            try (JsonParser parser = values.syntax().openRecord((byte[]) input)) {
              object.readInto(row, parser, findings);
              JsonSyntax.expectEnd(parser);
            }
          });
    } catch (IOException e) {
      throw values.syntax().unreadable(e);
    }
  }
}
