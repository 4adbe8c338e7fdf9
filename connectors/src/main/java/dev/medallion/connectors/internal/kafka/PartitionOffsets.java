package dev.medallion.connectors.internal.kafka;

import dev.medallion.framework.internal.source.ExpiresRecords;
import dev.medallion.internal.Json;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;

/** Offsets by topic and partition, as Spark's checkpoint has them. */
public record PartitionOffsets(Map<TopicPartition, Long> values) {
  public static PartitionOffsets parse(String json) {
    Map<TopicPartition, Long> values = new HashMap<>();
    Json.tree(json)
        .forEachEntry(
            (topic, partitions) ->
                partitions.forEachEntry(
                    (partition, offset) ->
                        values.put(
                            new TopicPartition(topic, Integer.parseInt(partition)),
                            offset.asLong())));
    return new PartitionOffsets(values);
  }

  public Map<String, Map<Integer, Long>> byTopic() {
    Map<String, Map<Integer, Long>> topics = new TreeMap<>();
    values.forEach(
        (partition, offset) ->
            topics
                .computeIfAbsent(partition.topic(), topic -> new TreeMap<>())
                .put(partition.partition(), offset));
    return topics;
  }

  Set<String> topics() {
    return values.keySet().stream().map(TopicPartition::topic).collect(Collectors.toSet());
  }

  long at(TopicPartition partition, long otherwise) {
    return values.getOrDefault(partition, otherwise);
  }

  /** The partitions in which {@code later} is ahead. */
  Set<TopicPartition> behind(PartitionOffsets later) {
    return later.values.keySet().stream()
        .filter(partition -> later.at(partition, 0) > at(partition, 0))
        .collect(Collectors.toSet());
  }

  /**
   * The records from these offsets on that are gone. A new partition of a known topic is needed
   * from 0, and a new topic from whatever it still has.
   *
   * @param planned where a batch that must be repeated ends
   * @param subscribed the topics that are read after it
   */
  public List<ExpiresRecords.Gap> gaps(
      PartitionOffsets planned, Set<String> subscribed, TopicAdmin admin) {
    Set<TopicPartition> pending = behind(planned);
    Set<TopicPartition> live =
        admin
            .partitions(
                Stream.concat(subscribed.stream(), pending.stream().map(TopicPartition::topic))
                    .collect(Collectors.toSet()))
            .keySet();
    PartitionOffsets oldest =
        admin.offsets(live, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED);
    PartitionOffsets ends =
        admin.offsets(live, OffsetSpec.latest(), IsolationLevel.READ_UNCOMMITTED);
    Set<String> known = topics();
    List<ExpiresRecords.Gap> gaps = new ArrayList<>();
    Stream.concat(live.stream(), pending.stream())
        .distinct()
        .sorted(
            Comparator.comparing(TopicPartition::topic).thenComparing(TopicPartition::partition))
        .forEach(
            each -> {
              long wanted = at(each, known.contains(each.topic()) ? 0 : oldest.at(each, 0));
              long reach = Math.max(wanted, planned.at(each, 0));
              // Of a deleted partition, only the records that a batch had planned to read are
              // known.
              long first = oldest.at(each, reach);
              if (wanted < first) {
                gaps.add(new ExpiresRecords.Gap(each.topic(), each.partition(), wanted, first - 1));
              }
              if (ends.at(each, reach) < reach) {
                gaps.add(
                    new ExpiresRecords.Gap(
                        each.topic(), each.partition(), ends.at(each, reach), reach - 1, true));
              }
            });
    return gaps;
  }
}
