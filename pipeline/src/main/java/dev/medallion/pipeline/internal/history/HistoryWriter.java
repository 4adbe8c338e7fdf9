package dev.medallion.pipeline.internal.history;

import com.google.common.base.Suppliers;
import com.google.common.util.concurrent.ThreadFactoryBuilder;
import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.framework.RunContext;
import dev.medallion.internal.Failures;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Writes one command's events. All its work happens on a thread of its own, and no failure leaves
 * that thread, so the history can neither delay nor stop a job.
 */
public final class HistoryWriter implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(HistoryWriter.class);
  private static final int EVENTS_PER_FILE = 300;
  private static final Duration TIME_PER_FILE = Duration.ofHours(1);
  private static final int MOST_UNWRITTEN = 10_000;
  private static final Duration LONGEST_CLOSE = Duration.ofSeconds(15);

  private final RunContext context;
  private final String command;
  private final Supplier<Optional<HistoryFolder>> folder;
  private final ScheduledExecutorService thread =
      Executors.newSingleThreadScheduledExecutor(
          new ThreadFactoryBuilder().setDaemon(true).setNameFormat("medallion history").build());

  private final List<Future<?>> polls = new ArrayList<>();

  /** The events of the present file. Those with equal keys have become one. */
  private final Map<Object, HistoryEvent> events = new LinkedHashMap<>();

  private String file = HistoryFolder.newName();
  private Instant opened = Instant.now();
  private boolean isDirty;
  private boolean isPruned;
  private boolean hasWarned;

  HistoryWriter(RunContext context, String command) {
    this.context = context;
    this.command = command;
    this.folder = Suppliers.memoize(() -> HistoryFolder.of(context));
  }

  /** Records what a command has done, and waits a few seconds at most for that. */
  public static void record(RunContext context, String command, List<HistoryEvent> events) {
    try (HistoryWriter writer = new HistoryWriter(context, command)) {
      writer.submit(() -> events);
    }
  }

  /** Asks for events on the writer's thread, and writes them at once. */
  void submit(Supplier<List<HistoryEvent>> source) {
    thread.execute(() -> write(source));
  }

  /** The same again and again, until the writer is closed. */
  void poll(Duration interval, Supplier<List<HistoryEvent>> source) {
    polls.add(
        thread.scheduleWithFixedDelay(
            () -> write(source), interval.toMillis(), interval.toMillis(), TimeUnit.MILLISECONDS));
  }

  /** Writes the last events and closes. No poll follows them, or an ended run would seem killed. */
  void finish(Supplier<List<HistoryEvent>> source) {
    polls.forEach(poll -> poll.cancel(false));
    submit(source);
    close();
  }

  @Override
  public void close() {
    thread.shutdown();
    if (!Uninterruptibles.awaitTerminationUninterruptibly(thread, LONGEST_CLOSE)) {
      LOG.warn("The history's storage does not answer, so its last events may be lost.");
    }
  }

  private void write(Supplier<List<HistoryEvent>> source) {
    try {
      source.get().forEach(this::add);
      if (isDirty) {
        folder.get().ifPresent(this::flush);
      }
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      if (!hasWarned) {
        LOG.warn(
            "The history could not be written. The jobs are not affected. Cause: {}",
            Failures.describe(e));
      }
      hasWarned = true;
    }
  }

  private void add(HistoryEvent event) {
    Object key =
        switch (event.type()) {
          case BATCH -> List.of(event.job(), event.time().truncatedTo(ChronoUnit.MINUTES));
          case RUN_ALIVE -> event.type();
          default -> new Object();
        };
    HistoryEvent own = event.in(context.runId(), command);
    HistoryEvent earlier = events.remove(key);
    events.put(key, earlier == null ? own : own.plus(earlier.counts(), earlier.duration()));
    if (events.size() > MOST_UNWRITTEN) {
      events.remove(events.keySet().iterator().next());
    }
    isDirty = true;
  }

  private void flush(HistoryFolder target) {
    target.write(file, List.copyOf(events.values()));
    isDirty = false;
    if (events.size() >= EVENTS_PER_FILE || opened.plus(TIME_PER_FILE).isBefore(Instant.now())) {
      events.clear();
      file = HistoryFolder.newName();
      opened = Instant.now();
      isPruned = false;
    }
    if (!isPruned) {
      isPruned = true;
      target.prune(
          context.config().settings().get(HistoryFolder.RETENTION),
          HistoryFolder.MOST_FILES,
          HistoryFolder.MOST_BYTES);
    }
  }
}
