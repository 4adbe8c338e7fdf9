package dev.medallion.pipeline.internal.status;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.internal.MessageText;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/** A source's offset for a person to read. */
public final class PositionText {
  private static final int MOST_PARTITIONS_LISTED = 4;

  private PositionText() {}

  /**
   * The position in a database's log, the next version of a table or the next offsets of topics.
   * Absent for other sources, whose offsets mean nothing to a reader.
   */
  public static Optional<String> of(JsonNode offset) {
    if (offset.has("logPosition")) {
      return Optional.of(offset.get("logPosition").asText());
    }
    if (offset.has("reservoirVersion")) {
      return Optional.of("version " + offset.get("reservoirVersion").asLong());
    }
    Predicate<JsonNode> hasPartitions =
        topic -> topic.isObject() && topic.valueStream().allMatch(JsonNode::isIntegralNumber);
    if (offset.isEmpty() || !offset.valueStream().allMatch(hasPartitions)) {
      return Optional.empty();
    }
    return Optional.of(
        offset
            .propertyStream()
            .map(topic -> topic.getKey() + " " + offsets(topic.getValue()))
            .collect(Collectors.joining("; ")));
  }

  private static String offsets(JsonNode partitions) {
    if (partitions.size() > MOST_PARTITIONS_LISTED) {
      long sum = partitions.valueStream().mapToLong(JsonNode::asLong).sum();
      return MessageText.count(sum) + " over " + partitions.size() + " partitions";
    }
    return partitions
        .propertyStream()
        .map(partition -> partition.getKey() + ":" + partition.getValue())
        .sorted()
        .collect(Collectors.joining(" "));
  }
}
