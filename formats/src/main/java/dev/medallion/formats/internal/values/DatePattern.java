package dev.medallion.formats.internal.values;

import java.time.DateTimeException;
import java.time.LocalDate;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.format.ResolverStyle;
import java.time.temporal.ChronoField;
import java.time.temporal.TemporalAccessor;
import java.time.temporal.TemporalQueries;
import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;

/** A user's pattern for dates or timestamps, read strictly. */
final class DatePattern {
  private static final ZonedDateTime SAMPLE = ZonedDateTime.parse("2020-04-13T15:04:05Z");

  private final String pattern;
  private final DateTimeFormatter formatter;

  DatePattern(String pattern) {
    this.pattern = pattern;
    DateTimeFormatterBuilder builder =
        new DateTimeFormatterBuilder().parseCaseInsensitive().appendPattern(pattern);
    if (pattern.contains("y")) {
      // Strict parsing makes nothing of a year of the era without its era.
      builder.parseDefaulting(ChronoField.ERA, 1);
    }
    formatter = builder.toFormatter(Locale.US).withResolverStyle(ResolverStyle.STRICT);
  }

  /** Refuses a pattern that cannot read what it writes, such as one with YYYY, DD or a lone hh. */
  static String checked(String pattern) {
    DatePattern candidate = new DatePattern(pattern);
    Optional<ParsedDateTime> read = candidate.parse(candidate.formatter.format(SAMPLE));
    if (read.isEmpty() || !read.get().local().toLocalDate().equals(SAMPLE.toLocalDate())) {
      throw new IllegalArgumentException(
          "\""
              + pattern
              + "\" does not give a whole date and time. Write yyyy for the year, MM the month,"
              + " dd the day, HH the hour (or hh with a), mm the minute and ss the second.");
    }
    return pattern;
  }

  Optional<ParsedDateTime> parse(String text) {
    TemporalAccessor parsed;
    try {
      parsed = formatter.parse(text);
    } catch (DateTimeException e) {
      return Optional.empty();
    }
    LocalDate date = parsed.query(TemporalQueries.localDate());
    LocalTime time = parsed.query(TemporalQueries.localTime());
    boolean partOfTime =
        time == null
            && Arrays.stream(ChronoField.values())
                .anyMatch(field -> field.isTimeBased() && parsed.isSupported(field));
    if (date == null || partOfTime) {
      return Optional.empty();
    }
    ZoneId offset = parsed.query(TemporalQueries.offset());
    return Optional.of(
        new ParsedDateTime(
            date.atTime(time == null ? LocalTime.MIDNIGHT : time),
            offset != null ? offset : parsed.query(TemporalQueries.zone())));
  }

  @Override
  public String toString() {
    return pattern;
  }
}
