package dev.medallion.formats.internal.avro;

import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.values.ValueConversionException;
import org.jspecify.annotations.Nullable;

/** Reads one value of a writer's schema into one Spark type. */
public interface AvroValueReader {
  /** Throws a {@link ValueConversionException} after reading all of a value that does not fit. */
  @Nullable Object read(AvroInput in, DecodeReport findings);

  /** Reads a value, and notes one that does not fit. */
  static @Nullable Object readOrReject(AvroValueReader value, AvroInput in, DecodeReport findings) {
    try {
      return value.read(in, findings);
    } catch (ValueConversionException e) {
      findings.reject(e);
      return null;
    }
  }
}
