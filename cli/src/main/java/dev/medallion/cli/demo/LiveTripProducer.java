package dev.medallion.cli.demo;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.internal.Failures;
import java.time.Duration;
import java.util.Map;
import java.util.function.Consumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps sending trips to the demo's topic, at a rate that rises and falls as traffic does. */
final class LiveTripProducer implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(LiveTripProducer.class);
  private static final double MEAN_RATE = 250;
  private static final double AMPLITUDE = 0.45;
  private static final double PERIOD_SECONDS = 100;

  private final Producer<byte[], byte[]> producer;
  private final Thread thread;
  private final long began = System.nanoTime();
  private volatile boolean closed;
  private double permits;
  private long refilled = began;

  /** Calls {@code trips} over and over, with the consumer that sends a trip. */
  LiveTripProducer(String bootstrapServers, Consumer<Consumer<byte[]>> trips) {
    producer =
        new KafkaProducer<>(
            Map.of("bootstrap.servers", bootstrapServers),
            new ByteArraySerializer(),
            new ByteArraySerializer());
    thread = new Thread(() -> produce(trips), "medallion demo trips");
    thread.start();
  }

  @Override
  public void close() {
    closed = true;
    Uninterruptibles.joinUninterruptibly(thread);
    producer.close(Duration.ZERO);
  }

  private void produce(Consumer<Consumer<byte[]>> trips) {
    try {
      while (!closed) { // Takes a permit itself, so that a file without trips is not read in a busy
        // loop.
        acquirePermit();
        trips.accept(this::send);
      }
    } catch (RuntimeException e) {
      warn("No more trips can be sent", e);
    }
  }

  @SuppressWarnings("FutureReturnValueIgnored") // The callback reports a failure.
  private void send(byte[] trip) {
    acquirePermit();
    producer.send(
        new ProducerRecord<>(DemoCommand.TOPIC, trip),
        (receipt, failure) -> warn("A trip was not sent", failure));
  }

  private void warn(String what, @Nullable Exception failure) {
    if (failure != null && !closed) {
      LOG.warn("{}: {}", what, Failures.describe(failure));
    }
  }

  private void acquirePermit() {
    while (permits < 1 && !closed) {
      Uninterruptibles.sleepUninterruptibly(Duration.ofMillis(100));
      long now = System.nanoTime();
      double phase = 2 * Math.PI * (now - began) / 1e9 / PERIOD_SECONDS;
      permits +=
          MEAN_RATE * (1 + AMPLITUDE * Math.sin(phase)) * Math.min(1, (now - refilled) / 1e9);
      refilled = now;
    }
    if (closed) {
      throw new java.util.concurrent.CancellationException();
    }
    permits--;
  }
}
