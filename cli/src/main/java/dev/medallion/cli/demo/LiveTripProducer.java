package dev.medallion.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.cli.produce.KafkaValueReader;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextOptions;
import dev.medallion.internal.Failures;
import java.nio.file.Path;
import java.time.Duration;
import java.time.LocalDateTime;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.slf4j.LoggerFactory;

/** Keeps trips flowing into the demo's topic, at a rate that swells and ebbs as traffic does. */
final class LiveTripProducer implements AutoCloseable {
  private static final Duration TICK = Duration.ofMillis(100);
  private static final double MEAN_RATE = 250;
  private static final double SWELL = 0.45;
  private static final double SECONDS_IN_A_SWELL = 100;
  private static final long SECONDS_BETWEEN_TRIPS = 2;

  private final Producer<byte[], byte[]> producer;
  private final Thread thread;
  private final long began = System.nanoTime();
  private volatile boolean closed;
  private double allowed;
  private long ticked = began;

  private LiveTripProducer(String bootstrapServers, Consumer<LiveTripProducer> trips) {
    this.producer =
        new KafkaProducer<>(
            Map.of("bootstrap.servers", bootstrapServers),
            new ByteArraySerializer(),
            new ByteArraySerializer());
    this.thread = new Thread(() -> feed(trips), "medallion demo trips");
  }

  /** Made-up trips, on a clock that runs fast from {@code first}, so that gold's hours fill. */
  static LiveTripProducer generated(String bootstrapServers, LocalDateTime first) {
    TripGenerator generator = new TripGenerator(2);
    AtomicLong sent = new AtomicLong();
    return new LiveTripProducer(
        bootstrapServers,
        feed ->
            feed.send(
                generator
                    .next(first.plusSeconds(SECONDS_BETWEEN_TRIPS * sent.getAndIncrement()))
                    .getBytes(UTF_8)));
  }

  /** The trips of a file, over and over. From the second round on, silver finds them duplicates. */
  static LiveTripProducer of(String bootstrapServers, Path file) {
    return new LiveTripProducer(
        bootstrapServers,
        feed -> {
          feed.pace();
          new KafkaValueReader(
                  TextFile.local(file, TextOptions.detected()),
                  LoggerFactory.getLogger(LiveTripProducer.class)::info)
              .forEach(record -> feed.send(record.bytes()));
        });
  }

  static void createTopic(String bootstrapServers) {
    try (Admin admin =
        Admin.create(Map.<String, Object>of("bootstrap.servers", bootstrapServers))) {
      com.google.common.util.concurrent.Futures.getUnchecked(
          admin.createTopics(List.of(new NewTopic(DemoCommand.TOPIC, 1, (short) 1))).all());
    }
  }

  void start() {
    thread.start();
  }

  @Override
  public void close() {
    closed = true;
    Uninterruptibles.joinUninterruptibly(thread);
    producer.close(Duration.ZERO);
  }

  private void feed(Consumer<LiveTripProducer> trips) {
    try {
      while (!closed) {
        trips.accept(this);
      }
    } catch (RuntimeException e) {
      if (!closed) {
        LoggerFactory.getLogger(LiveTripProducer.class)
            .warn("No more trips can be sent: {}", Failures.describe(e));
      }
    }
  }

  @SuppressWarnings("FutureReturnValueIgnored") // The callback hears of a failure.
  private void send(byte[] trip) {
    pace();
    producer.send(
        new ProducerRecord<>(DemoCommand.TOPIC, trip),
        (receipt, failure) -> {
          if (failure != null && !closed) {
            LoggerFactory.getLogger(LiveTripProducer.class)
                .warn("A trip was not sent: {}", Failures.describe(failure));
          }
        });
  }

  /** Waits until the rate allows one more trip. */
  private void pace() {
    while (allowed < 1 && !closed) {
      Uninterruptibles.sleepUninterruptibly(TICK);
      long now = System.nanoTime();
      double phase = 2 * Math.PI * (now - began) / 1e9 / SECONDS_IN_A_SWELL;
      allowed += MEAN_RATE * (1 + SWELL * Math.sin(phase)) * Math.min(1, (now - ticked) / 1e9);
      ticked = now;
    }
    if (closed) {
      throw new java.util.concurrent.CancellationException();
    }
    allowed--;
  }
}
