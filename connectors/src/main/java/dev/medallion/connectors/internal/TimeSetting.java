package dev.medallion.connectors.internal;

import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.format.ResolverStyle;
import java.time.temporal.TemporalAccessor;
import java.time.temporal.TemporalQueries;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;

/** A time in settings. One without an offset is in the pipeline's time zone. */
public record TimeSetting(LocalDateTime local, Optional<ZoneOffset> offset) {
  private static final DateTimeFormatter ISO =
      new DateTimeFormatterBuilder()
          .append(DateTimeFormatter.ISO_LOCAL_DATE)
          .optionalStart()
          .appendLiteral('T')
          .append(DateTimeFormatter.ISO_LOCAL_TIME)
          .optionalStart()
          .appendOffsetId()
          .toFormatter(Locale.ROOT)
          .withResolverStyle(ResolverStyle.STRICT);

  /** Reads an ISO date, with or without a time after a {@code T} or a space, and an offset. */
  public static TimeSetting parse(String text) {
    try {
      TemporalAccessor parsed = ISO.parse(text.strip().replace(' ', 'T'));
      LocalTime time =
          Objects.requireNonNullElse(parsed.query(TemporalQueries.localTime()), LocalTime.MIDNIGHT);
      return new TimeSetting(
          LocalDate.from(parsed).atTime(time),
          Optional.ofNullable(parsed.query(TemporalQueries.offset())));
    } catch (DateTimeException e) {
      throw new IllegalArgumentException(
          "expected a time such as \"2024-05-01T12:00:00Z\", found \"" + text + "\".", e);
    }
  }

  public Instant in(ZoneId zone) {
    return offset.map(local::toInstant).orElseGet(() -> local.atZone(zone).toInstant());
  }

  /** Whether this is the earlier one in every time zone; false where only one has an offset. */
  public boolean isSurelyBefore(TimeSetting other) {
    return offset.isPresent() == other.offset.isPresent()
        && in(ZoneOffset.UTC).isBefore(other.in(ZoneOffset.UTC));
  }
}
