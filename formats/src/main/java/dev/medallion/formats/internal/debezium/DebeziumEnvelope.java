package dev.medallion.formats.internal.debezium;

import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.RawRecord;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One change event, whose rows are not yet read.
 *
 * @param source the single values of its {@code source}, as text
 */
record DebeziumEnvelope(
    @Nullable String op,
    Map<String, String> source,
    @Nullable String sentAt,
    @Nullable Image before,
    @Nullable Image after) {
  /** A row, or its key. */
  interface Image {
    void readInto(@Nullable Object[] row, DecodeReport report);
  }

  /** Opens the events of one format. */
  interface Reader {
    DebeziumEnvelope value(RawRecord message);

    Image key(byte[] key, RawRecord message);
  }
}
