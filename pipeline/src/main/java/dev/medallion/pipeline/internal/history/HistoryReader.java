package dev.medallion.pipeline.internal.history;

import com.google.common.util.concurrent.Futures;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.checkpoint.LockOwner;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.pipeline.internal.history.HistoryEvent.Type;
import dev.medallion.pipeline.internal.history.HistoryFolder.Segment;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.UnaryOperator;

/** Reads the history, with no Spark job and no lock. A file that has not changed is read once. */
public final class HistoryReader {
  private static final int SIDE_BY_SIDE = 16;

  /** Allows for a store whose clock is behind the writer's. */
  private static final Duration CLOCK_SKEW = Duration.ofMinutes(15);

  private final RunContext context;
  private final Optional<HistoryFolder> folder;
  private final Map<Segment, List<HistoryEvent>> cache = new ConcurrentHashMap<>();

  public HistoryReader(RunContext context) {
    this.context = context;
    this.folder = HistoryFolder.of(context);
  }

  public History since(Instant start) {
    return read(newest -> start);
  }

  /** That span of time up to the last write, and so never nothing once the pipeline has run. */
  public History latest(Duration span) {
    return read(newest -> newest.minus(span));
  }

  private synchronized History read(UnaryOperator<Instant> startGivenNewest) {
    if (folder.isEmpty()) {
      return new History(List.of());
    }
    // Asked before and after, since a run may begin or end while the files are read.
    Set<String> holders = new HashSet<>();
    WriterLock.holder(context).map(LockOwner::run).ifPresent(holders::add);
    List<Segment> all = folder.get().segments().stream().filter(file -> !file.isDraft()).toList();
    Instant start = startGivenNewest.apply(all.isEmpty() ? Instant.now() : all.get(0).modified());
    List<HistoryEvent> events =
        eventsOf(
            folder.get(),
            all.stream()
                .filter(file -> file.modified().plus(CLOCK_SKEW).isAfter(start))
                .sorted(Comparator.comparing(Segment::name))
                .toList());
    WriterLock.holder(context).map(LockOwner::run).ifPresent(holders::add);
    events.addAll(kills(events, holders));
    events.sort(Comparator.comparing(HistoryEvent::time));
    return new History(events.stream().filter(event -> !event.time().isBefore(start)).toList());
  }

  private List<HistoryEvent> eventsOf(HistoryFolder files, List<Segment> segments) {
    cache.keySet().retainAll(Set.copyOf(segments));
    ExecutorService readers = Executors.newFixedThreadPool(SIDE_BY_SIDE);
    try {
      List<Future<List<HistoryEvent>>> reads =
          segments.stream()
              .map(file -> readers.submit(() -> cache.computeIfAbsent(file, files::read)))
              .toList();
      List<HistoryEvent> events = new ArrayList<>();
      reads.forEach(read -> events.addAll(Futures.getUnchecked(read)));
      return events;
    } finally {
      readers.shutdownNow();
    }
  }

  /** The events of one run are in the order in which it wrote them. */
  private static List<HistoryEvent> kills(List<HistoryEvent> events, Set<String> holders) {
    Map<String, HistoryEvent> open = new HashMap<>();
    for (HistoryEvent event : events) {
      if (event.type().endsRun()) {
        open.remove(event.run());
      } else if (event.type().isRoutine() || open.containsKey(event.run())) {
        open.put(event.run(), event);
      }
    }
    open.keySet().removeAll(holders);
    return open.values().stream()
        .map(
            last ->
                new HistoryEvent(
                    last.time(),
                    Type.RUN_KILLED,
                    last.run(),
                    last.command(),
                    "",
                    "It was killed, or could not record its end. The time is that of its last event.",
                    "",
                    Map.of(),
                    Duration.ZERO))
        .toList();
  }
}
