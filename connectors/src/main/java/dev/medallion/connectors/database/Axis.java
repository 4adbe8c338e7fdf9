package dev.medallion.connectors.database;

import java.math.BigDecimal;
import java.time.Duration;
import java.time.LocalDate;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import java.util.Optional;
import org.apache.spark.sql.catalyst.util.DateTimeUtils;

/** The kinds of column along which rows can be divided. A place on each is a number. */
enum Axis {
  EXACT_NUMBER,
  FLOATING_NUMBER,
  DAYS,
  MICROSECONDS;

  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss.SSSSSS", Locale.ROOT);

  static Optional<Axis> of(Scalar scalar) {
    return switch (scalar) {
      case BYTE, SHORT, INT, LONG, DECIMAL -> Optional.of(EXACT_NUMBER);
      case FLOAT, DOUBLE -> Optional.of(FLOATING_NUMBER);
      case DATE -> Optional.of(DAYS);
      case INSTANT, WALL_CLOCK -> Optional.of(MICROSECONDS);
      case BOOLEAN, TEXT, JSON, BINARY -> Optional.empty();
    };
  }

  boolean isTime() {
    return this == DAYS || this == MICROSECONDS;
  }

  /** The place as SQL, for a session in UTC. */
  String literal(BigDecimal place) {
    return switch (this) {
      case EXACT_NUMBER, FLOATING_NUMBER -> place.toPlainString();
      case DAYS -> "'" + LocalDate.ofEpochDay(place.longValueExact()) + "'";
      case MICROSECONDS ->
          "'" + TIME.format(DateTimeUtils.microsToLocalDateTime(place.longValueExact())) + "'";
    };
  }

  /** A length of time in this axis's unit, rounded up. */
  BigDecimal span(Duration duration) {
    Duration unit = this == DAYS ? Duration.ofDays(1) : Duration.ofNanos(1_000);
    return BigDecimal.valueOf(duration.plus(unit).minusNanos(1).dividedBy(unit));
  }
}
