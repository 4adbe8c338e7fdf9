package dev.medallion.connectors.kafka;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.connectors.internal.Moment;
import dev.medallion.internal.Json;
import java.io.UncheckedIOException;
import java.time.ZoneId;
import java.util.Map;

/** Where in its topics a read starts or ends. */
sealed interface Bound {
  Bound EARLIEST = new Offsets("earliest");
  Bound LATEST = new Offsets("latest");

  /**
   * @param side {@code starting} or {@code ending}, with which Spark's keys begin
   */
  Map<String, String> sparkOptions(String side, ZoneId zone);

  static Bound parse(String text) {
    String bound = text.strip();
    if (bound.equals("earliest") || bound.equals("latest")) {
      return new Offsets(bound);
    }
    if (bound.startsWith("{") && isOffsets(bound)) {
      return new Offsets(bound);
    }
    try {
      return new Time(Moment.parse(bound));
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(
          "expected earliest, latest, a time such as \"2024-05-01T12:00:00Z\", or offsets by topic and partition such as \"\"\"{\"trips\": {\"0\": 120, \"1\": 98}}\"\"\", found \""
              + text
              + "\".",
          e);
    }
  }

  private static boolean isOffsets(String json) {
    try {
      JsonNode topics = Json.tree(json);
      return !topics.isEmpty() && topics.valueStream().allMatch(Bound::isOffsetsOfTopic);
    } catch (UncheckedIOException e) {
      return false;
    }
  }

  private static boolean isOffsetsOfTopic(JsonNode partitions) {
    // Spark reads -1 as the latest offset and -2 as the earliest.
    return partitions.isObject()
        && !partitions.isEmpty()
        && partitions
            .propertyStream()
            .allMatch(
                partition ->
                    partition.getKey().matches("\\d{1,9}")
                        && partition.getValue().isIntegralNumber()
                        && partition.getValue().canConvertToLong()
                        && partition.getValue().longValue() >= -2);
  }

  record Offsets(String text) implements Bound {
    @Override
    public Map<String, String> sparkOptions(String side, ZoneId zone) {
      return Map.of(side + "Offsets", text);
    }

    @Override
    public String toString() {
      return text;
    }
  }

  /** The first record of each partition at or after a time; the partition's end if it has none. */
  record Time(Moment moment) implements Bound {
    @Override
    public Map<String, String> sparkOptions(String side, ZoneId zone) {
      // Kafka gives negative times other meanings.
      long millis = Math.max(0, moment.in(zone).toEpochMilli());
      return Map.of(
          side + "Timestamp",
          String.valueOf(millis),
          "startingOffsetsByTimestampStrategy",
          "latest");
    }
  }
}
