package dev.medallion.benchmark;

import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Sends seeded events without pause, and keeps on its own the totals that they should come to. */
final class SoakEvents implements AutoCloseable {
  static final String TOPIC = "events";

  private static final int EVERY_MILLIS = 50;
  private static final int AT_A_TIME = 10;

  private final Random random;
  private final Producer<String, String> producer;
  private final ScheduledExecutorService clock = Executors.newSingleThreadScheduledExecutor();
  private final Map<String, long[]> totals = new HashMap<>();
  private final List<String> valid = new ArrayList<>();
  private final AtomicLong acknowledged = new AtomicLong();
  private long sent;

  SoakEvents(String servers, long seed) {
    random = new Random(seed);
    // The producer is idempotent and never gives up, so each event is in the topic exactly once.
    producer =
        new KafkaProducer<>(
            Map.of(
                "bootstrap.servers",
                servers,
                "delivery.timeout.ms",
                Integer.MAX_VALUE,
                "max.block.ms",
                Integer.MAX_VALUE),
            new StringSerializer(),
            new StringSerializer());
    clock.scheduleAtFixedRate(
        () -> IntStream.range(0, AT_A_TIME).forEach(each -> send(next())),
        0,
        EVERY_MILLIS,
        TimeUnit.MILLISECONDS);
  }

  long sent() {
    return sent;
  }

  long valid() {
    return valid.size();
  }

  /** Each minute and shop with its events and cents, as sorted lines. */
  List<String> totals() {
    return totals.entrySet().stream()
        .map(entry -> entry.getKey() + "|" + entry.getValue()[0] + "|" + entry.getValue()[1])
        .sorted()
        .toList();
  }

  @Override
  public void close() throws InterruptedException {
    clock.shutdown();
    boolean ended = clock.awaitTermination(1, TimeUnit.MINUTES);
    producer.close();
    if (!ended || acknowledged.get() != sent) {
      throw new IllegalStateException("Kafka took " + acknowledged + " of " + sent + " events.");
    }
  }

  /**
   * Of a hundred events one is sent before, one breaks a rule, one is cut short and five are late.
   */
  private String next() {
    int fate = random.nextInt(100);
    if (fate == 0 && !valid.isEmpty()) {
      return valid.get(random.nextInt(valid.size()));
    }
    long second = 1_700_000_000L + sent / 20 - (fate >= 95 ? random.nextInt(3600) : 0);
    int shop = random.nextInt(5);
    int cents = fate == 1 ? -1 : random.nextInt(10_000);
    String event =
        "{\"id\":%d,\"at\":\"%s\",\"shop\":%d,\"cents\":%d}"
            .formatted(sent, Instant.ofEpochSecond(second), shop, cents);
    if (fate == 1 || fate == 2) {
      return fate == 1 ? event : event.substring(0, 20);
    }
    long[] total = totals.computeIfAbsent(second / 60 * 60 + "|" + shop, key -> new long[2]);
    total[0]++;
    total[1] += cents;
    valid.add(event);
    return event;
  }

  private void send(String event) {
    producer.send(
        new ProducerRecord<>(TOPIC, (int) (sent++ % 2), null, event),
        (receipt, failure) -> acknowledged.addAndGet(failure == null ? 1 : 0));
  }
}
