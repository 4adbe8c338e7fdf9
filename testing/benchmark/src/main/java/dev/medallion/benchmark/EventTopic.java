package dev.medallion.benchmark;

import com.google.common.util.concurrent.Futures;
import java.util.HashMap;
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
final class EventTopic implements AutoCloseable {
  private static final int PARTITIONS = 4;

  private final String name = "events-" + UUID.randomUUID();
  private final String servers;
  private final EventGenerator events;
  private final Producer<byte[], byte[]> producer;
  private final AtomicLong acknowledged = new AtomicLong();

  EventTopic(String servers, EventGenerator events) {
    this.servers = servers;
    this.events = events;
    try (Admin admin = Admin.create(Map.of("bootstrap.servers", servers))) {
      Futures.getUnchecked(
          admin.createTopics(List.of(new NewTopic(name, PARTITIONS, (short) 1))).all());
    }
    // A new partition may refuse a first batch and take the second, after which order is never
    // regained.
    Map<String, Object> settings =
        new HashMap<>(Map.of("max.in.flight.requests.per.connection", 1));
    settings.putAll(Map.of("bootstrap.servers", servers, "batch.size", 512 << 10, "linger.ms", 20));
    // The idempotent producer outlasts a broker's restart, so each record is in the topic once.
    settings.put("delivery.timeout.ms", Integer.MAX_VALUE);
    producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
    producer.partitionsFor(name);
  }

  String name() {
    return name;
  }

  String servers() {
    return servers;
  }

  ExpectedTotals totals() {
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
      throw new BenchmarkException(
          "Kafka took " + acknowledged + " of " + totals().records() + " records.");
    }
  }

  @Override
  public void close() {
    producer.close();
  }
}
