package dev.medallion.connectors.database;

import dev.medallion.internal.Durations;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.Optional;

/** How late a row may commit: an amount of a column of numbers, or a length of time. */
sealed interface Overlap {
  static Overlap parse(String text) {
    return text.strip().matches("\\d+(\\.\\d+)?")
        ? new Amount(new BigDecimal(text.strip()))
        : new Time(Durations.parse(text));
  }

  /** The overlap in the axis's unit, if it is of the axis's kind. */
  Optional<BigDecimal> on(Axis axis);

  record Amount(BigDecimal amount) implements Overlap {
    @Override
    public Optional<BigDecimal> on(Axis axis) {
      return axis.isTime() && amount.signum() != 0 ? Optional.empty() : Optional.of(amount);
    }
  }

  record Time(Duration duration) implements Overlap {
    @Override
    public Optional<BigDecimal> on(Axis axis) {
      return axis.isTime() ? Optional.of(axis.span(duration)) : Optional.empty();
    }
  }
}
