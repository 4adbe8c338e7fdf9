package dev.medallion.formats.internal.values;

import com.google.common.collect.ImmutableList;
import dev.medallion.formats.internal.spark.CatalystValues;
import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Arrays;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.jspecify.annotations.Nullable;

/** A whole number that stands for a time, as Avro, Kafka Connect and Debezium name them. */
public enum TemporalLogicalType {
  DAYS(Kind.DATE, 1, "date", "io.debezium.time.Date", "org.apache.kafka.connect.data.Date"),
  INSTANT_MILLIS(
      Kind.INSTANT, 1_000, "timestamp-millis", "org.apache.kafka.connect.data.Timestamp"),
  INSTANT_MICROS(Kind.INSTANT, 1_000_000, "timestamp-micros"),
  INSTANT_NANOS(Kind.INSTANT, 1_000_000_000, "timestamp-nanos"),
  LOCAL_MILLIS(Kind.LOCAL, 1_000, "local-timestamp-millis", "io.debezium.time.Timestamp"),
  LOCAL_MICROS(Kind.LOCAL, 1_000_000, "local-timestamp-micros", "io.debezium.time.MicroTimestamp"),
  LOCAL_NANOS(Kind.LOCAL, 1_000_000_000, "local-timestamp-nanos", "io.debezium.time.NanoTimestamp"),
  CLOCK_MILLIS(
      Kind.CLOCK,
      1_000,
      "time-millis",
      "io.debezium.time.Time",
      "org.apache.kafka.connect.data.Time"),
  CLOCK_MICROS(Kind.CLOCK, 1_000_000, "time-micros", "io.debezium.time.MicroTime"),
  CLOCK_NANOS(Kind.CLOCK, 1_000_000_000, "io.debezium.time.NanoTime");

  private enum Kind {
    DATE,
    INSTANT,
    LOCAL,
    CLOCK
  }

  private static final long NANOS_PER_SECOND = 1_000_000_000;

  /** The PostgreSQL driver's constant, which Debezium takes for milliseconds or microseconds. */
  private static final long INFINITE_COUNT = 9_223_372_036_825_200_000L;

  private static final long INFINITE_DAYS = LocalDate.of(5_877_611, 1, 1).toEpochDay();

  /**
   * Older connectors send this for the date {@code infinity}, and the next day for {@code
   * -infinity}.
   */
  private static final long MISSIGNED_INFINITY = LocalDate.of(-5_877_611, 6, 21).toEpochDay();

  private static final Map<String, TemporalLogicalType> BY_NAME =
      Arrays.stream(values())
          .flatMap(count -> count.names.stream().map(name -> Map.entry(name, count)))
          .collect(Collectors.toUnmodifiableMap(Map.Entry::getKey, Map.Entry::getValue));

  private final Kind kind;
  private final long perSecond;
  private final ImmutableList<String> names;

  TemporalLogicalType(Kind kind, long perSecond, String... names) {
    this.kind = kind;
    this.perSecond = perSecond;
    this.names = ImmutableList.copyOf(names);
  }

  public static Optional<TemporalLogicalType> named(@Nullable String name) {
    return Optional.ofNullable(name).map(BY_NAME::get);
  }

  /** The type that holds such a time. A time of day is text, since Delta has no type for it. */
  public DataType type() {
    return switch (kind) {
      case DATE -> DataTypes.DateType;
      case INSTANT -> DataTypes.TimestampType;
      case LOCAL -> DataTypes.TimestampNTZType;
      case CLOCK -> DataTypes.StringType;
    };
  }

  /** The time as a value of {@code target}; a numeric column takes the count itself. */
  public @Nullable Object read(long count, ScalarConverter target) {
    if (target instanceof NumericConverter) {
      return target.fromLong(count);
    }
    if (kind != Kind.CLOCK && isInfinite(count)) {
      return target.infinity(count > 0 || count == MISSIGNED_INFINITY);
    }
    return switch (kind) {
      case DATE -> target.date(date(count));
      case INSTANT -> target.instant(instant(count));
      case LOCAL -> target.local(LocalDateTime.ofInstant(instant(count), ZoneOffset.UTC));
      case CLOCK -> target.text(clock(count));
    };
  }

  /**
   * Whether the count is one that Debezium sends for PostgreSQL's {@code infinity} or {@code
   * -infinity}.
   */
  public boolean isInfinite(long count) {
    long limit =
        kind == Kind.DATE
            ? INFINITE_DAYS
            : perSecond == 1_000 ? INFINITE_COUNT / 1_000 : INFINITE_COUNT;
    return (count >= limit || count <= -limit) && (kind != Kind.DATE || (int) count == count);
  }

  /** The time in ISO 8601. */
  public String text(long count) {
    return switch (kind) {
      case DATE -> date(count).toString();
      case INSTANT -> instant(count).toString();
      case LOCAL ->
          DateTimeFormatter.ISO_LOCAL_DATE_TIME.format(instant(count).atOffset(ZoneOffset.UTC));
      case CLOCK -> clock(count);
    };
  }

  /** The count for a value of {@link #type()}. */
  public long count(Object value) {
    if (kind == Kind.DATE) {
      return (int) value;
    }
    try {
      Instant time =
          kind == Kind.CLOCK
              ? Instant.EPOCH.plusNanos(LocalTime.parse(value.toString()).toNanoOfDay())
              : CatalystValues.instant((long) value);
      long step = NANOS_PER_SECOND / perSecond;
      if (time.getNano() % step != 0) {
        throw new ValueConversionException(
            kind == Kind.CLOCK ? value : time, "is finer than " + names.get(0) + " holds.");
      }
      return Math.addExact(
          Math.multiplyExact(time.getEpochSecond(), perSecond), time.getNano() / step);
    } catch (DateTimeException | ArithmeticException e) {
      throw new ValueConversionException(value, "is not a value of " + names.get(0) + ".");
    }
  }

  private static LocalDate date(long days) {
    if ((int) days != days) {
      throw new ValueConversionException(days, "is too large for a count of days.");
    }
    return LocalDate.ofEpochDay(days);
  }

  private Instant instant(long count) {
    return Instant.ofEpochSecond(
        Math.floorDiv(count, perSecond),
        Math.floorMod(count, perSecond) * (NANOS_PER_SECOND / perSecond));
  }

  /** MySQL's TIME may be negative, and longer than a day. */
  private String clock(long count) {
    long seconds = Math.abs(count / perSecond);
    BigDecimal fraction =
        BigDecimal.valueOf(Math.abs(count % perSecond)).divide(BigDecimal.valueOf(perSecond));
    return String.format(
        Locale.ROOT,
        "%s%02d:%02d:%02d%s",
        count < 0 ? "-" : "",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60,
        fraction.toPlainString().substring(1));
  }
}
