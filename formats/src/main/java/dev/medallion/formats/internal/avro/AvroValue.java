package dev.medallion.formats.internal.avro;

import dev.medallion.formats.internal.Findings;
import dev.medallion.formats.internal.values.Misfit;
import org.jspecify.annotations.Nullable;

/** Reads one value of a writer's schema into one Spark type. */
public interface AvroValue {
  /** Throws a {@link Misfit} after reading all of a value that does not fit. */
  @Nullable Object read(AvroInput in, Findings findings);

  /** Reads a value, and notes one that does not fit. */
  static @Nullable Object readOrReject(AvroValue value, AvroInput in, Findings findings) {
    try {
      return value.read(in, findings);
    } catch (Misfit e) {
      findings.reject(e);
      return null;
    }
  }
}
