package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.Findings;
import dev.medallion.formats.internal.values.Misfit;
import org.jspecify.annotations.Nullable;

/** Turns a value of one Spark type into the same value of another. */
public interface Conversion {
  /** Throws a {@link Misfit} for a value that would change. */
  @Nullable Object apply(Object value, Findings findings);

  /** Converts any value, and notes one that does not fit. */
  static @Nullable Object applyOrReject(
      Conversion conversion, @Nullable Object value, Findings findings) {
    try {
      return value == null ? null : conversion.apply(value, findings);
    } catch (Misfit e) {
      findings.reject(e);
      return null;
    }
  }
}
