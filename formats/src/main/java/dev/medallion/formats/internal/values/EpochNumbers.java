package dev.medallion.formats.internal.values;

import dev.medallion.formats.internal.values.ParseOptions.EpochUnit;
import dev.medallion.internal.MessageText;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Times that arrive as numbers. */
final class EpochNumbers {
  private static final BigDecimal NANOS_PER_SECOND = BigDecimal.valueOf(1_000_000_000);
  private static final long FIRST_SECOND = Instant.parse("0001-01-01T00:00:00Z").getEpochSecond();
  private static final long LAST_SECOND = Instant.parse("9999-12-31T23:59:59Z").getEpochSecond();

  /** The serial number of 1970-01-01. */
  private static final BigDecimal SERIAL_1970 = BigDecimal.valueOf(25_569);

  /**
   * Excel counts a 29 February 1900, so spreadsheets disagree about the serial numbers before
   * March.
   */
  private static final BigDecimal FIRST_SERIAL = BigDecimal.valueOf(61);

  /** A unit is suggested only if it puts the value before this year. */
  private static final int IMPLAUSIBLE_YEAR = 2070;

  private EpochNumbers() {}

  /**
   * The time in UTC, or on the wall clock for a count of days; empty outside the years that the
   * unit can state.
   */
  static Optional<LocalDateTime> read(BigDecimal value, EpochUnit unit) {
    boolean serial = unit == EpochUnit.SPREADSHEET_DAYS;
    BigDecimal nanos =
        (serial ? value.subtract(SERIAL_1970) : value).multiply(BigDecimal.valueOf(unit.nanos()));
    if (serial) {
      // A spreadsheet keeps milliseconds, as a fraction of a day that is rarely exact.
      nanos = nanos.setScale(-6, RoundingMode.HALF_UP);
    }
    BigDecimal seconds = nanos.divide(NANOS_PER_SECOND, 0, RoundingMode.FLOOR);
    if (seconds.doubleValue() < FIRST_SECOND
        || seconds.doubleValue() > LAST_SECOND
        || (serial && value.compareTo(FIRST_SERIAL) < 0)) {
      return Optional.empty();
    }
    int nano = nanos.subtract(seconds.multiply(NANOS_PER_SECOND)).intValue();
    return Optional.of(LocalDateTime.ofEpochSecond(seconds.longValue(), nano, ZoneOffset.UTC));
  }

  /**
   * Names the units that make a plausible time of the value, each with that time, so that the user
   * can tell which is meant.
   */
  static String advice(BigDecimal value) {
    List<String> plausible = new ArrayList<>();
    List<String> possible = new ArrayList<>();
    for (EpochUnit unit : EpochUnit.values()) {
      read(value, unit)
          .ifPresent(
              time -> {
                String choice =
                    "epoch-unit = "
                        + MessageText.kebab(unit)
                        + " if it means "
                        + (time.toLocalTime().equals(LocalTime.MIDNIGHT)
                            ? time.toLocalDate()
                            : time);
                boolean likely =
                    time.getYear() >= 1900
                        && time.getYear() < IMPLAUSIBLE_YEAR
                        && (isDays(unit) || Math.abs(time.toLocalDate().toEpochDay()) > 365);
                (likely ? plausible : possible).add(choice);
              });
    }
    List<String> choices = plausible.isEmpty() ? possible : plausible;
    return choices.isEmpty()
        ? "No epoch-unit puts it within the years 1 to 9999."
        : "Set " + String.join(", or ", choices) + ".";
  }

  static boolean isDays(EpochUnit unit) {
    return unit == EpochUnit.DAYS || unit == EpochUnit.SPREADSHEET_DAYS;
  }
}
