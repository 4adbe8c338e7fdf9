package dev.medallion.formats.internal.avro;

import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.values.ValueConversionException;
import org.jspecify.annotations.Nullable;

/** Reads one value of a writer's schema into one Spark type. */
public interface AvroValueReader {
  /** Throws a {@link ValueConversionException} after reading all of a value that does not fit. */
  @Nullable Object read(AvroInput in, DecodeReport report);

  /** Reads a value, and notes one that does not fit. */
  static @Nullable Object readOrReject(AvroValueReader value, AvroInput in, DecodeReport report) {
    try {
      return value.read(in, report);
    } catch (ValueConversionException e) {
      report.reject(e);
      return null;
    }
  }
}
