package dev.medallion.formats.internal.debezium;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.common.collect.Iterators;
import dev.medallion.formats.internal.values.ValueConversionException;
import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.ZoneOffset;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.StringJoiner;

/**
 * Reads the structs of {@code time.precision.mode = structured}, which their field names identify
 * even without a schema.
 */
final class StructuredTemporals {
  private static final Set<String> FIELDS =
      Set.of(
          "year",
          "month",
          "day",
          "hour",
          "minute",
          "second",
          "years",
          "months",
          "days",
          "hours",
          "minutes",
          "seconds",
          "nanos",
          "picoseconds",
          "offsetSeconds",
          "zoneId",
          "specialValue",
          "precision");

  private StructuredTemporals() {}

  /** The value in ISO 8601, or {@code infinity}; empty for any other struct. */
  static Optional<String> text(JsonNode value) {
    if (value.size() < 3 || !Iterators.all(value.fieldNames(), FIELDS::contains)) {
      return Optional.empty();
    }
    if (value.hasNonNull("specialValue")) {
      return Optional.of(
          value.path("specialValue").asText().equals("NEGATIVE_INFINITY")
              ? "-infinity"
              : "infinity");
    }
    BigDecimal fraction =
        BigDecimal.valueOf(value.path("nanos").asLong(), 9)
            .add(BigDecimal.valueOf(value.path("picoseconds").asLong(), 12));
    if (value.has("seconds")) {
      return Optional.of(
          String.format(
              Locale.ROOT,
              "P%dY%dM%dDT%dH%dM%sS",
              value.path("years").asLong(),
              value.path("months").asLong(),
              value.path("days").asLong(),
              value.path("hours").asLong(),
              value.path("minutes").asLong(),
              fraction
                  .add(BigDecimal.valueOf(value.path("seconds").asLong()))
                  .stripTrailingZeros()
                  .toPlainString()));
    }
    StringJoiner text = new StringJoiner("T");
    if (value.has("year")) {
      long year = value.path("year").asLong();
      text.add(
          String.format(
              Locale.ROOT,
              year < 0 || year > 9999 ? "%+05d-%02d-%02d" : "%04d-%02d-%02d",
              year,
              value.path("month").asLong(),
              value.path("day").asLong()));
    }
    if (value.has("hour")) {
      text.add(
          String.format(
              Locale.ROOT,
              "%02d:%02d:%02d%s%s",
              value.path("hour").asLong(),
              value.path("minute").asLong(),
              value.path("second").asLong(),
              fraction.stripTrailingZeros().toPlainString().substring(1),
              offset(value.path("offsetSeconds"))));
    }
    return Optional.of(text.toString()).filter(found -> !found.isEmpty());
  }

  private static String offset(JsonNode seconds) {
    try {
      return seconds.isNumber() ? ZoneOffset.ofTotalSeconds(seconds.asInt()).toString() : "";
    } catch (DateTimeException e) {
      throw new ValueConversionException(seconds, "is not an offset from UTC in seconds.");
    }
  }
}
