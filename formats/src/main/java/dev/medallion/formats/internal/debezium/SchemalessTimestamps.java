package dev.medallion.formats.internal.debezium;

import dev.medallion.formats.internal.values.ParseOptions.EpochUnit;
import dev.medallion.formats.internal.values.TemporalLogicalType;
import dev.medallion.formats.internal.values.ValueConversionException;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Finds the unit of a timestamp in an event without its schema. By default Debezium picks
 * milliseconds or microseconds for each column, so a table's {@code epoch-unit} is trusted only for
 * counts that are plausible in that unit.
 */
final class SchemalessTimestamps {
  private static final long DAY = Duration.ofDays(1).toMillis();
  private static final long YEAR_1900 = Instant.parse("1900-01-01T00:00:00Z").toEpochMilli();
  private static final long YEAR_2200 = Instant.parse("2200-01-01T00:00:00Z").toEpochMilli();
  private static final long FIRST_DAY = LocalDate.of(1, 1, 1).toEpochDay();
  private static final long LAST_DAY = LocalDate.of(9999, 12, 31).toEpochDay();

  /** What some versions send for the infinities of a column with three digits. */
  private static final Set<Long> INFINITE_MILLIS =
      Set.of(9_223_372_036_825_200L, -9_223_372_036_832_400L);

  private SchemalessTimestamps() {}

  static TemporalLogicalType unitOf(String column, long count, @Nullable EpochUnit stated) {
    if (count == 0 || TemporalLogicalType.LOCAL_MICROS.isInfinite(count)) {
      return TemporalLogicalType.LOCAL_MICROS;
    }
    if (INFINITE_MILLIS.contains(count)) {
      return TemporalLogicalType.LOCAL_MILLIS;
    }
    // Such a count may also be the days of a DATE.
    boolean small = count >= FIRST_DAY && count <= LAST_DAY;
    boolean pastMillis = count > (LAST_DAY + 1) * DAY || count < FIRST_DAY * DAY;
    if (stated == EpochUnit.NANOS && !small) {
      return TemporalLogicalType.LOCAL_NANOS;
    }
    if (stated == EpochUnit.MILLIS && !small && isPlausible(count)) {
      return TemporalLogicalType.LOCAL_MILLIS;
    }
    if (stated == EpochUnit.MICROS
        ? !isPlausible(count)
        : pastMillis && isPlausible(count / 1000)) {
      return TemporalLogicalType.LOCAL_MICROS;
    }
    Map<String, String> meanings = new LinkedHashMap<>();
    if (small) {
      meanings.put("date", TemporalLogicalType.DAYS.text(count));
    }
    if (!pastMillis) {
      meanings.put("timestamp", TemporalLogicalType.LOCAL_MILLIS.text(count));
    }
    meanings.put("micro-timestamp", TemporalLogicalType.LOCAL_MICROS.text(count));
    meanings.put("nano-timestamp", TemporalLogicalType.LOCAL_NANOS.text(count));
    // The likeliest comes first: a year of the 20th to 22nd century, but not the 1970 that too fine
    // a unit gives.
    String choices =
        meanings.entrySet().stream()
            .sorted(
                Comparator.comparing(
                    meaning -> !meaning.getValue().matches("(?!1970|1969)(19|20|21).*")))
            .map(meaning -> meaning.getKey() + " if it means " + meaning.getValue())
            .collect(Collectors.joining(", or to "));
    throw new ValueConversionException(
        count,
        "is ambiguous without the event's schema. Set debezium-types."
            + column
            + " to "
            + choices
            + ". Unlike epoch-unit, that applies to this column alone.");
  }

  /** The first and last days of the calendar are common stand-ins for "always". */
  private static boolean isPlausible(long millis) {
    long day = Math.floorDiv(millis, DAY);
    return (millis >= YEAR_1900 && millis < YEAR_2200) || day == FIRST_DAY || day == LAST_DAY;
  }
}
