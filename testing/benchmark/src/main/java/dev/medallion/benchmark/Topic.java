package dev.medallion.benchmark;

import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** A topic of four partitions, which gets the generator's records in turn. */
final class Topic implements AutoCloseable {
  private static final int PARTITIONS = 4;

  private final String name = "events-" + UUID.randomUUID();
  private final String servers;
  private final Events events;
  private final Producer<byte[], byte[]> producer;
  private final AtomicLong acknowledged = new AtomicLong();

  Topic(String servers, Events events) {
    this.servers = servers;
    this.events = events;
    try (Admin admin = Admin.create(Map.of("bootstrap.servers", servers))) {
      admin
          .createTopics(List.of(new NewTopic(name, PARTITIONS, (short) 1)))
          .all()
          .toCompletionStage()
          .toCompletableFuture()
          .join();
    }
    // A new partition may refuse a first batch and take the second, after which order is never
    // regained.
    producer =
        new KafkaProducer<>(
            Map.of(
                "bootstrap.servers",
                servers,
                "batch.size",
                512 << 10,
                "linger.ms",
                20,
                "max.in.flight.requests.per.connection",
                1),
            new ByteArraySerializer(),
            new ByteArraySerializer());
    producer.partitionsFor(name);
  }

  String name() {
    return name;
  }

  String servers() {
    return servers;
  }

  Totals totals() {
    return events.totals();
  }

  /** Sends records until {@code count} have been sent in all. */
  void sendUpTo(long count) {
    for (long sent = totals().records(); sent < count; sent++) {
      producer.send(
          new ProducerRecord<>(name, (int) (sent % PARTITIONS), null, events.next()),
          (receipt, failure) -> acknowledged.addAndGet(failure == null ? 1 : 0));
    }
  }

  void flush() {
    producer.flush();
    if (acknowledged.get() != totals().records()) {
      throw new BenchmarkFailure(
          "Kafka took " + acknowledged + " of " + totals().records() + " records.");
    }
  }

  @Override
  public void close() {
    producer.close();
  }
}
