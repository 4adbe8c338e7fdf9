package dev.medallion.connectors.kafka;

import com.fasterxml.jackson.databind.JsonNode;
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
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.jspecify.annotations.Nullable;

/** The records of some topics that a job has yet to read, and how near they are to deletion. */
final class KafkaBacklog implements Backlog.Reader {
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
  private record Span(TopicPartition partition, long oldest, long wanted, long end) {
    long next() {
      return Math.max(oldest, wanted);
    }

    long unread() {
      return Math.max(0, end - next());
    }
  }

  private final KafkaConnection connection;
  private final Subscription subscription;
  private final Bound start;
  private final Map<String, String> properties;
  private final Cluster cluster;
  private @Nullable KafkaConsumer<byte[], byte[]> consumer;

  KafkaBacklog(KafkaConnection connection, Subscription subscription, Bound start) {
    this.connection = connection;
    this.subscription = subscription;
    this.start = start;
    this.properties = connection.properties(Map.of("isolation.level", "read_committed"));
    this.cluster = new Cluster(connection);
  }

  @Override
  public Optional<Backlog> after(Optional<JsonNode> offset) {
    Set<String> topics = subscription.ids(cluster).keySet();
    if (offset.isEmpty() && !start.equals(Bound.EARLIEST)) {
      return Optional.empty();
    }
    List<Span> spans = topics.stream().flatMap(topic -> spans(topic, offset)).toList();
    Map<TopicPartition, Instant> times = timesOfNext(spans);
    Instant now = Instant.now();
    List<Duration> headrooms = new ArrayList<>();
    List<String> threats = new ArrayList<>();
    for (String topic : topics) {
      Cluster.Retention retention = cluster.retention(topic);
      List<Span> own =
          spans.stream().filter(span -> span.partition().topic().equals(topic)).toList();
      retention
          .time()
          .ifPresent(
              limit -> {
                Instant oldest =
                    own.stream()
                        .map(span -> times.getOrDefault(span.partition(), now))
                        .reduce(now, KafkaBacklog::earlier);
                Duration left = limit.minus(Duration.between(oldest, now));
                headrooms.add(left.isNegative() ? Duration.ZERO : left);
                if (left.compareTo(limit.dividedBy(WARNING_DIVISOR)) < 0) {
                  threats.add(threatOfAge(topic, limit, left));
                }
              });
      if (retention.limitsSize() && own.stream().anyMatch(KafkaBacklog::isNearTheOldest)) {
        threats.add(
            "Kafka's retention by size is about to overtake unread records of "
                + topic
                + ": they are among the oldest that it keeps. Let the job catch up, or raise the topic's retention.bytes.");
      }
    }
    return Optional.of(
        new Backlog(
            spans.stream().mapToLong(Span::unread).sum(),
            times.values().stream().min(Comparator.naturalOrder()),
            headrooms.stream().min(Comparator.naturalOrder()),
            threats.stream().findFirst(),
            spans.stream()
                .filter(span -> span.wanted() < span.oldest())
                .map(
                    span ->
                        new ExpiresRecords.Gap(
                            span.partition().topic(),
                            span.partition().partition(),
                            span.wanted(),
                            span.oldest() - 1))
                .toList()));
  }

  @Override
  public void close() {
    cluster.close();
    if (consumer != null) {
      consumer.close(org.apache.kafka.clients.consumer.CloseOptions.timeout(Duration.ZERO));
    }
  }

  private Stream<Span> spans(String topic, Optional<JsonNode> offset) {
    Map<Integer, Long> oldest = cluster.oldestOffsets(topic);
    IsolationLevel isolation =
        "read_uncommitted".equalsIgnoreCase(properties.get("isolation.level"))
            ? IsolationLevel.READ_UNCOMMITTED
            : IsolationLevel.READ_COMMITTED;
    return cluster.endOffsets(topic, isolation).entrySet().stream()
        .map(
            end -> {
              long first = oldest.getOrDefault(end.getKey(), 0L);
              long wanted =
                  offset
                      .map(json -> json.path(topic).path(end.getKey().toString()).asLong(first))
                      .orElse(first);
              return new Span(
                  new TopicPartition(topic, end.getKey()), first, wanted, end.getValue());
            });
  }

  /**
   * The timestamp of each partition's next record. A transaction's marker has an offset but none.
   */
  private Map<TopicPartition, Instant> timesOfNext(List<Span> spans) {
    Map<TopicPartition, Instant> times = new HashMap<>();
    List<Span> waiting = new ArrayList<>(spans.stream().filter(span -> span.unread() > 0).toList());
    if (waiting.isEmpty()) {
      return times;
    }
    KafkaConsumer<byte[], byte[]> peeking = consumer();
    peeking.assign(waiting.stream().map(Span::partition).toList());
    peeking.resume(peeking.assignment());
    waiting.forEach(span -> peeking.seek(span.partition(), span.next()));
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
          span ->
              times.containsKey(span.partition())
                  || peeking.position(span.partition(), connection.timeout()) >= span.end());
    }
    return times;
  }

  private KafkaConsumer<byte[], byte[]> consumer() {
    if (consumer == null) {
      Map<String, Object> all = new HashMap<>(properties);
      all.putAll(PEEKING);
      all.remove("group.id");
      consumer = new KafkaConsumer<>(all, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    }
    return consumer;
  }

  /** A partition that has never lost a record has not yet reached its size. */
  private static boolean isNearTheOldest(Span span) {
    return span.oldest() > 0
        && span.next() - span.oldest() < (span.end() - span.oldest()) / WARNING_DIVISOR;
  }

  private static String threatOfAge(String topic, Duration limit, Duration left) {
    return "Kafka's retention is about to overtake unread records of "
        + topic
        + ": it keeps them for "
        + Durations.format(limit)
        + ", and may delete the oldest "
        + (left.toSeconds() < 1 ? "at any moment" : "in " + ElapsedTime.of(left))
        + ". Let the job catch up, or raise the topic's retention.ms.";
  }

  private static Instant earlier(Instant one, Instant other) {
    return one.isBefore(other) ? one : other;
  }
}
