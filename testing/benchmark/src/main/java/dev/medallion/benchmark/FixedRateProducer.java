package dev.medallion.benchmark;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.TimeUnit;

/** Sends records at a steady rate, and notes when each valid event was handed to the producer. */
final class FixedRateProducer implements AutoCloseable {
  /** By this time, this many valid events had been produced, or could be seen. */
  record Mark(long millis, long events) {}

  private static final int EVERY_MILLIS = 5;

  private final ScheduledExecutorService clock = Executors.newSingleThreadScheduledExecutor();
  private final List<Mark> marks = new ArrayList<>();
  private final EventTopic topic;
  private final ScheduledFuture<?> sending;

  FixedRateProducer(EventTopic topic, int rate) {
    this.topic = topic;
    long began = System.nanoTime();
    sending =
        clock.scheduleAtFixedRate(
            () -> {
              long now = System.currentTimeMillis();
              topic.sendUpTo((long) ((System.nanoTime() - began) / 1e9 * rate));
              marks.add(new Mark(now, topic.totals().kept()));
            },
            0,
            EVERY_MILLIS,
            TimeUnit.MILLISECONDS);
  }

  /** Ends the feed once the broker has all that was sent. */
  List<Mark> stop() throws InterruptedException {
    boolean failed = sending.isDone();
    clock.shutdown();
    if (failed || !clock.awaitTermination(1, TimeUnit.MINUTES)) {
      throw new BenchmarkException("The broker stopped taking records.");
    }
    topic.flush();
    return marks;
  }

  @Override
  public void close() {
    clock.shutdownNow();
  }
}
