package dev.medallion.connectors.database.internal.read;

import dev.medallion.connectors.database.internal.RangeType;
import dev.medallion.internal.Durations;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** How late a row may commit: an amount of a column of numbers, or else a duration. */
record IncrementalOverlap(BigDecimal amount, @Nullable Duration duration) {
  static IncrementalOverlap parse(String text) {
    return text.strip().matches("\\d+(\\.\\d+)?")
        ? new IncrementalOverlap(new BigDecimal(text.strip()), null)
        : new IncrementalOverlap(BigDecimal.ZERO, Durations.parse(text));
  }

  /** The overlap in the column's unit, if it is of the column's kind. */
  Optional<BigDecimal> on(RangeType rangeType) {
    return duration == null
        ? Optional.of(amount).filter(number -> !rangeType.isTime() || number.signum() == 0)
        : Optional.of(duration).filter(time -> rangeType.isTime()).map(rangeType::span);
  }
}
