package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.values.ValueConversionException;
import org.jspecify.annotations.Nullable;

/** Turns a value of one Spark type into the same value of another. */
public interface TypeConverter {
  /** Throws a {@link ValueConversionException} for a value that would change. */
  @Nullable Object apply(Object value, DecodeReport report);

  /** Converts any value, and notes one that does not fit. */
  static @Nullable Object applyOrReject(
      TypeConverter converter, @Nullable Object value, DecodeReport report) {
    try {
      return value == null ? null : converter.apply(value, report);
    } catch (ValueConversionException e) {
      report.reject(e);
      return null;
    }
  }
}
