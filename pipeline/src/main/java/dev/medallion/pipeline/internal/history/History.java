package dev.medallion.pipeline.internal.history;

import com.google.common.collect.Lists;
import dev.medallion.pipeline.internal.history.HistoryEvent.Type;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;

/**
 * A stretch of the history, and what follows from it.
 *
 * @param events the oldest first
 */
public record History(List<HistoryEvent> events) {
  /** How far {@code status} and the page look back. */
  public static final Duration RECENT = Duration.ofDays(1);

  public History since(Instant start) {
    return new History(events.stream().filter(event -> !event.time().isBefore(start)).toList());
  }

  /** The events of each job that has any. */
  public Map<String, History> byJob() {
    return events.stream()
        .filter(event -> !event.job().isEmpty())
        .collect(
            Collectors.groupingBy(
                HistoryEvent::job,
                LinkedHashMap::new,
                Collectors.collectingAndThen(Collectors.toList(), History::new)));
  }

  public long count(Type type) {
    return events.stream().filter(event -> event.type() == type).count();
  }

  /** The sums of the batches' counts. */
  public Map<String, Long> totals() {
    Map<String, Long> totals = new TreeMap<>();
    events.stream()
        .filter(event -> event.type() == Type.BATCH)
        .forEach(event -> event.counts().forEach((what, n) -> totals.merge(what, n, Long::sum)));
    return totals;
  }

  /** The same for each step of time that has a batch, by its start. */
  public Map<Instant, Map<String, Long>> totalsPer(Duration step) {
    long millis = step.toMillis();
    return events.stream()
        .filter(event -> event.type() == Type.BATCH)
        .collect(
            Collectors.groupingBy(
                event -> Instant.ofEpochMilli(event.time().toEpochMilli() / millis * millis),
                TreeMap::new,
                Collectors.collectingAndThen(
                    Collectors.toList(), some -> new History(some).totals())));
  }

  /** The starts and ends of runs, and all that is not routine. */
  public History outline() {
    return new History(
        events.stream()
            .filter(event -> event.type() != Type.RUN_ALIVE)
            .filter(event -> event.job().isEmpty() || !event.type().isRoutine())
            .toList());
  }

  /**
   * The latest events, the oldest first. Routine ones only fill the places that are left, so that a
   * hundred good runs do not push a failure out of sight.
   */
  public List<HistoryEvent> highlights(int most) {
    Set<HistoryEvent> chosen =
        Lists.reverse(events).stream()
            .sorted(Comparator.comparing(event -> event.type().isRoutine()))
            .limit(most)
            .collect(Collectors.toSet());
    return events.stream().filter(chosen::contains).toList();
  }

  /** Of one job's events: its failure, unless it has worked or been rebuilt or recovered since. */
  public Optional<HistoryEvent> standingFailure() {
    return Lists.reverse(events).stream()
        .filter(
            event ->
                switch (event.type()) {
                  case JOB_FAILED, BATCH, JOB_FINISHED, JOB_STOPPED, REBUILT, RECOVERED -> true;
                  default -> false;
                })
        .findFirst()
        .filter(event -> event.type() == Type.JOB_FAILED);
  }

  /** Of one job's events: when it last ended in good order, and so had been reading its source. */
  public Optional<Instant> lastGoodEnd() {
    Optional<Instant> end = Optional.empty();
    boolean isTroubled = false;
    for (HistoryEvent event : events) {
      Type type = event.type();
      if (type == Type.JOB_FINISHED || (type == Type.JOB_STOPPED && !isTroubled)) {
        end = Optional.of(event.time());
      }
      isTroubled = type == Type.JOB_RETRYING || type == Type.JOB_STALLED;
    }
    return end;
  }
}
