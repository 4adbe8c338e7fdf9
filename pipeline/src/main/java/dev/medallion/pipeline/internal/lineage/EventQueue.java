package dev.medallion.pipeline.internal.lineage;

import com.google.common.util.concurrent.ThreadFactoryBuilder;
import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.internal.Failures;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Delivers events in order on a thread of its own, so that no job waits for the receiver or fails
 * with it. A run has two events for each job, which bounds the queue.
 */
final class EventQueue {
  private static final Logger LOG = LoggerFactory.getLogger(EventQueue.class);
  private static final Duration FIRST_PAUSE = Duration.ofMillis(500);
  private static final Duration LONGEST_PAUSE = Duration.ofMinutes(1);
  private static final Duration LAST_CHANCE = Duration.ofSeconds(3);

  private final LineageTransport receiver;
  private final CountDownLatch closing = new CountDownLatch(1);
  private final AtomicInteger undelivered = new AtomicInteger();
  private final ExecutorService sender =
      Executors.newSingleThreadExecutor(
          new ThreadFactoryBuilder().setDaemon(true).setNameFormat("medallion lineage").build());
  private volatile String trouble = "it did not answer in time.";

  EventQueue(LineageTransport receiver) {
    this.receiver = receiver;
  }

  /** The event is made on the sending thread too. */
  void post(Supplier<String> event) {
    undelivered.incrementAndGet();
    sender.execute(() -> deliver(event));
  }

  /** Gives each waiting event one more attempt, within a few seconds for them all. */
  void close() {
    closing.countDown();
    sender.shutdown();
    if (!Uninterruptibles.awaitTerminationUninterruptibly(sender, LAST_CHANCE)) {
      sender.shutdownNow();
    }
    int lost = undelivered.get();
    if (lost > 0) {
      LOG.warn("{} of this run's lineage events did not reach {}: {}", lost, receiver, trouble);
    }
  }

  private void deliver(Supplier<String> event) {
    try {
      String json = event.get();
      long pause = FIRST_PAUSE.toMillis();
      while (!attempt(json) && closing.getCount() > 0) {
        if (closing.await(pause, TimeUnit.MILLISECONDS)) {
          attempt(json);
          return;
        }
        pause = Math.min(2 * pause, LONGEST_PAUSE.toMillis());
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } catch (RuntimeException e) {
      note(e);
    }
  }

  private boolean attempt(String json) throws InterruptedException {
    try {
      receiver.receive(json);
      undelivered.decrementAndGet();
      return true;
    } catch (IOException e) {
      note(e);
      return false;
    }
  }

  /** A stream may run for weeks, so each new reason is told at once, but only once. */
  private void note(Exception failure) {
    String reason =
        failure instanceof java.net.ConnectException
            ? "it cannot be reached."
            : Failures.describe(failure);
    if (!reason.equals(trouble) && closing.getCount() > 0) {
      LOG.warn("Cannot send lineage to {}: {} The pipeline goes on.", receiver, reason);
    }
    trouble = reason;
  }
}
