package dev.medallion.connectors.internal.kafka;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.connectors.internal.TimeSetting;
import dev.medallion.internal.Json;
import java.io.UncheckedIOException;
import java.time.ZoneId;
import java.util.Map;
import java.util.Optional;

/**
 * Where in its topics a read starts or ends.
 *
 * @param time stands for each partition's first record at or after it, or else the partition's end
 */
public record OffsetBound(String text, Optional<TimeSetting> time) {
  public static final OffsetBound EARLIEST = new OffsetBound("earliest", Optional.empty());
  public static final OffsetBound LATEST = new OffsetBound("latest", Optional.empty());

  public static OffsetBound parse(String text) {
    String bound = text.strip();
    try {
      return new OffsetBound(
          bound,
          bound.matches("earliest|latest") || isOffsets(bound)
              ? Optional.empty()
              : Optional.of(TimeSetting.parse(bound)));
    } catch (IllegalArgumentException | UncheckedIOException e) {
      throw new IllegalArgumentException(
          "expected earliest, latest, a time such as \"2024-05-01T12:00:00Z\", or offsets by topic and partition such as \"\"\"{\"trips\": {\"0\": 120, \"1\": 98}}\"\"\", found \""
              + text
              + "\".",
          e);
    }
  }

  /** Spark's options, whose keys begin with {@code side}: "starting" or "ending". */
  public Map<String, String> sparkOptions(String side, ZoneId zone) {
    // Kafka gives negative times other meanings.
    return time.map(at -> String.valueOf(Math.max(0, at.in(zone).toEpochMilli())))
        .map(
            millis ->
                Map.of(side + "Timestamp", millis, "startingOffsetsByTimestampStrategy", "latest"))
        .orElse(Map.of(side + "Offsets", text));
  }

  @Override
  public String toString() {
    return text;
  }

  private static boolean isOffsets(String text) {
    return text.startsWith("{")
        && !Json.tree(text).isEmpty()
        && Json.tree(text).valueStream().allMatch(OffsetBound::isOffsetsOfTopic);
  }

  private static boolean isOffsetsOfTopic(
      JsonNode partitions) { // Spark reads -1 as the latest offset and -2 as the earliest.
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
}
