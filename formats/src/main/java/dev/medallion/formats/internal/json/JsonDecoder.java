package dev.medallion.formats.internal.json;

import com.fasterxml.jackson.core.JsonParser;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.RecordDecoder;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.values.ParseOptions;
import java.io.IOException;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Reads a record that is one JSON object, from its bytes straight into a row. */
public final class JsonDecoder implements RecordDecoder {
  private final JsonReaderFactory values;
  private final JsonStructReader object;

  public JsonDecoder(StructType schema, ParseOptions spelling, RecordLimits limits) {
    JsonReaderFactory readers = new JsonReaderFactory(spelling, limits);
    values = readers;
    object = readers.object(schema, (name, field) -> readers.reader(field.dataType()));
  }

  @Override
  public void decode(Object input, @Nullable Object[] row, DecodeReport findings) {
    try {
      values.settle(
          findings,
          () -> {
            try (JsonParser parser = values.syntax().openRecord((byte[]) input)) {
              object.readInto(row, parser, findings);
              StrictJson.expectEnd(parser);
            }
          });
    } catch (IOException e) {
      throw values.syntax().unreadable(e);
    }
  }
}
