package dev.medallion.connectors.internal.kafka;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.common.collect.Comparators;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.source.Backlog;
import dev.medallion.framework.internal.source.ExpiresRecords;
import dev.medallion.internal.Durations;
import dev.medallion.internal.ElapsedTime;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.jspecify.annotations.Nullable;

/** The records of some topics that a job has yet to read, and how near they are to deletion. */
public final class KafkaBacklog implements Backlog.Reader {
  /** The share of a retention, in time or in records, below which what is left gets a warning. */
  private static final int WARNING_DIVISOR = 4;

  private static final Duration POLL = Duration.ofMillis(50);
  private static final Map<String, Object> PEEKING =
      Map.of(
          "enable.auto.commit",
          "false",
          "allow.auto.create.topics",
          "false",
          "auto.offset.reset",
          "earliest",
          "fetch.max.wait.ms",
          "10",
          "max.partition.fetch.bytes",
          "16384");

  /** One partition: the offsets that it holds, and the next one that the job will read. */
  private record PartitionLag(TopicPartition partition, long oldest, long wanted, long end) {
    long next() {
      return Math.max(oldest, wanted);
    }

    long unread() {
      return Math.max(0, end - next());
    }
  }

  private final KafkaConnection connection;
  private final TopicSubscription subscription;
  private final OffsetBound start;

  private final TopicAdmin admin;
  private @Nullable KafkaConsumer<byte[], byte[]> consumer;

  public KafkaBacklog(
      KafkaConnection connection, TopicSubscription subscription, OffsetBound start) {
    this.connection = connection;
    this.subscription = subscription;
    this.start = start;

    this.admin = new TopicAdmin(connection);
  }

  @Override
  public Optional<Backlog> after(Optional<JsonNode> offset) {
    Set<TopicPartition> partitions = subscription.partitions(admin).keySet();
    Set<String> topics = partitions.stream().map(TopicPartition::topic).collect(Collectors.toSet());
    if (offset.isEmpty() && !start.equals(OffsetBound.EARLIEST)) {
      return Optional.empty();
    }
    List<PartitionLag> lags =
        lags(partitions, PartitionOffsets.parse(offset.map(JsonNode::toString).orElse("{}")));
    Map<TopicPartition, Instant> times = timesOfNext(lags);
    Instant now = Instant.now();
    List<Duration> headrooms = new ArrayList<>();
    List<String> warnings = new ArrayList<>();
    for (String topic : topics) {
      TopicAdmin.Retention retention = admin.retention(topic);
      List<PartitionLag> own =
          lags.stream().filter(lag -> lag.partition().topic().equals(topic)).toList();
      retention
          .time()
          .ifPresent(
              limit -> {
                Instant oldest =
                    own.stream()
                        .map(lag -> times.getOrDefault(lag.partition(), now))
                        .reduce(now, Comparators::min);
                Duration left = limit.minus(Duration.between(oldest, now));
                headrooms.add(left.isNegative() ? Duration.ZERO : left);
                if (left.compareTo(limit.dividedBy(WARNING_DIVISOR)) < 0) {
                  warnings.add(retentionWarning(topic, limit, left));
                }
              });
      if (retention.limitsSize() && own.stream().anyMatch(KafkaBacklog::isNearTheOldest)) {
        warnings.add(
            "Kafka's retention by size is about to delete unread records of "
                + topic
                + ": they are among the oldest that it keeps. Let the job catch up, or raise the topic's retention.bytes.");
      }
    }
    return Optional.of(
        new Backlog(
            lags.stream().mapToLong(PartitionLag::unread).sum(),
            times.values().stream().min(Comparator.naturalOrder()),
            headrooms.stream().min(Comparator.naturalOrder()),
            warnings.stream().findFirst(),
            lags.stream()
                .filter(lag -> lag.wanted() < lag.oldest())
                .map(
                    lag ->
                        new ExpiresRecords.Gap(
                            lag.partition().topic(),
                            lag.partition().partition(),
                            lag.wanted(),
                            lag.oldest() - 1))
                .toList()));
  }

  @Override
  public void close() {
    admin.close();
    if (consumer != null) {
      consumer.close(org.apache.kafka.clients.consumer.CloseOptions.timeout(Duration.ZERO));
    }
  }

  private List<PartitionLag> lags(Set<TopicPartition> partitions, PartitionOffsets next) {
    PartitionOffsets oldest =
        admin.offsets(partitions, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED);
    PartitionOffsets ends = admin.offsets(partitions, OffsetSpec.latest(), connection.isolation());
    return partitions.stream()
        .sorted(
            Comparator.comparing(TopicPartition::topic).thenComparing(TopicPartition::partition))
        .map(
            each ->
                new PartitionLag(
                    each, oldest.at(each, 0), next.at(each, oldest.at(each, 0)), ends.at(each, 0)))
        .toList();
  }

  /**
   * The timestamp of each partition's next record. A transaction's marker has an offset but none.
   */
  private Map<TopicPartition, Instant> timesOfNext(List<PartitionLag> lags) {
    Map<TopicPartition, Instant> times = new HashMap<>();
    List<PartitionLag> waiting =
        new ArrayList<>(lags.stream().filter(lag -> lag.unread() > 0).toList());
    if (waiting.isEmpty()) {
      return times;
    }
    KafkaConsumer<byte[], byte[]> peeking = consumer();
    peeking.assign(waiting.stream().map(PartitionLag::partition).toList());
    peeking.resume(peeking.assignment());
    waiting.forEach(lag -> peeking.seek(lag.partition(), lag.next()));
    Instant deadline = Instant.now().plus(connection.timeout());
    while (!waiting.isEmpty()) {
      if (Instant.now().isAfter(deadline)) {
        throw new MedallionException(
            MedallionException.Kind.TRANSIENT,
            connection
                + " did not hand over a record of "
                + waiting.get(0).partition()
                + " in time.",
            null);
      }
      for (ConsumerRecord<byte[], byte[]> record : peeking.poll(POLL)) {
        times.putIfAbsent(
            new TopicPartition(record.topic(), record.partition()),
            record.timestamp() < 0 ? Instant.now() : Instant.ofEpochMilli(record.timestamp()));
      }
      peeking.pause(times.keySet());
      waiting.removeIf(
          lag ->
              times.containsKey(lag.partition())
                  || peeking.position(lag.partition(), connection.timeout()) >= lag.end());
    }
    return times;
  }

  private KafkaConsumer<byte[], byte[]> consumer() {
    if (consumer == null) {
      Map<String, Object> all =
          new HashMap<>(connection.properties(Map.of("isolation.level", "read_committed")));
      all.putAll(PEEKING);
      all.remove("group.id");
      consumer = new KafkaConsumer<>(all, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    }
    return consumer;
  }

  /** A partition that has never lost a record has not yet reached its size. */
  private static boolean isNearTheOldest(PartitionLag lag) {
    return lag.oldest() > 0
        && lag.next() - lag.oldest() < (lag.end() - lag.oldest()) / WARNING_DIVISOR;
  }

  private static String retentionWarning(String topic, Duration limit, Duration left) {
    return "Kafka's retention is about to delete unread records of "
        + topic
        + ": it keeps them for "
        + Durations.format(limit)
        + ", and may delete the oldest "
        + (left.toSeconds() < 1 ? "at any moment" : "in " + ElapsedTime.of(left))
        + ". Let the job catch up, or raise the topic's retention.ms.";
  }
}
