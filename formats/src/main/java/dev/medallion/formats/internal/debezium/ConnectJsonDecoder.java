package dev.medallion.formats.internal.debezium;

import dev.medallion.formats.internal.json.JsonDecoder;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.record.RecordDecoder;
import dev.medallion.formats.internal.values.ParseOptions;
import java.util.Arrays;
import java.util.Objects;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * Reads plain JSON, and unwraps the {@code schema} and {@code payload} that Kafka Connect's JSON
 * converter writes by default.
 */
public final class ConnectJsonDecoder implements RecordDecoder {
  private final JsonDecoder plain;
  private final JsonEnvelopeReader wrapped;

  public ConnectJsonDecoder(StructType schema, ParseOptions options) {
    plain = new JsonDecoder(schema, options);
    wrapped = new JsonEnvelopeReader(schema, DebeziumOptions.CONNECT, options);
  }

  @Override
  public void decode(Object input, @Nullable Object[] row, DecodeReport report) {
    plain.decode(input, row, report);
    // A schema that declares a column named payload asks for the wrapper itself.
    DebeziumEnvelope.Image payload =
        report.isUnknown("payload") ? wrapped.unwrap((byte[]) input) : null;
    if (payload != null) {
      Arrays.fill(row, null);
      payload.readInto(row, report);
      if (report.hasUnknown()
          && Arrays.stream(row).allMatch(Objects::isNull)
          && !report.isRejected()
          && !report.isUnknown("op")) {
        throw new MalformedRecordException(
            "The record is in Kafka Connect's wrapper, and its payload fills no column of the schema.");
      }
    }
    DebeziumDecoder.refuseEnvelope(row, report, "debezium-json");
  }
}
