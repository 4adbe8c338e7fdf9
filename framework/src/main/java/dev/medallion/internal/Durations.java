package dev.medallion.internal;

import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Lengths of time as pipeline files write them. */
public final class Durations {
  private static final Pattern AMOUNT = Pattern.compile("(\\d{1,9})\\s*([a-z]+)");
  private static final List<Unit> UNITS =
      List.of(
          new Unit(Duration.ofDays(7), List.of("week", "weeks", "w")),
          new Unit(Duration.ofDays(1), List.of("day", "days", "d")),
          new Unit(Duration.ofHours(1), List.of("hour", "hours", "h")),
          new Unit(Duration.ofMinutes(1), List.of("minute", "minutes", "m", "min")),
          new Unit(Duration.ofSeconds(1), List.of("second", "seconds", "s", "sec")),
          new Unit(Duration.ofMillis(1), List.of("millisecond", "milliseconds", "ms", "millis")));

  private record Unit(Duration length, List<String> names) {}

  private Durations() {}

  /** Reads an amount and its unit. A bare number is refused: nobody agrees on what it means. */
  public static Duration parse(String text) {
    Matcher amount = AMOUNT.matcher(text.strip().toLowerCase(Locale.ROOT));
    if (amount.matches()) {
      for (Unit unit : UNITS) {
        if (unit.names().contains(amount.group(2))) {
          return unit.length().multipliedBy(Long.parseLong(amount.group(1)));
        }
      }
    }
    throw new IllegalArgumentException(
        "expected a whole number of milliseconds, seconds, minutes, hours, days or weeks, such as \"5 seconds\", found \""
            + text
            + "\".");
  }

  /** The inverse of {@link #parse}, which Spark also reads as an interval. */
  public static String format(Duration duration) {
    long millis = duration.toMillis();
    Unit unit =
        UNITS.stream()
            .filter(each -> millis % each.length().toMillis() == 0)
            .findFirst()
            .orElseThrow();
    long amount = millis / unit.length().toMillis();
    return millis == 0 ? "0 seconds" : amount + " " + unit.names().get(amount == 1 ? 0 : 1);
  }

  /** For options whose length of time cannot be zero. */
  public static Duration positive(Duration duration) {
    if (duration.isZero()) {
      throw new IllegalArgumentException("must be longer than zero.");
    }
    return duration;
  }
}
