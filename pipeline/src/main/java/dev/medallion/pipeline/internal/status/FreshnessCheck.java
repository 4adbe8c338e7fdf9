package dev.medallion.pipeline.internal.status;

import com.google.common.collect.Comparators;
import dev.medallion.internal.Durations;
import dev.medallion.internal.ElapsedTime;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.History;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * A job's freshness beside its {@code freshness-target}.
 *
 * @param age the longest that a record has waited, or may have, where a source cannot tell
 */
public record FreshnessCheck(Duration target, Optional<Duration> age) {
  /** Absent while the age is unknown. */
  public Optional<Boolean> isMet() {
    return age.map(known -> known.compareTo(target) <= 0);
  }

  public boolean isMissed() {
    return !isMet().orElse(true);
  }

  /**
   * The warning of a missed target; {@code measured} is the age of the records that are known to
   * wait.
   */
  public Optional<String> warning(Optional<Duration> measured) {
    boolean isBound = !age.equals(measured);
    return age.filter(known -> isMissed())
        .map(
            known ->
                (isBound ? "It is up to " : "It is ")
                    + ElapsedTime.of(known)
                    + " behind, and misses its freshness target of "
                    + Durations.format(target)
                    + (isBound
                        ? ". A source whose backlog is unknown counts from when it was last known to be read."
                        : "."));
  }

  /** The checks of the jobs that have a target, from outside the process that runs them. */
  static Map<String, FreshnessCheck> of(
      PipelineGraph graph, PipelineStatus status, Map<String, History> histories) {
    Map<String, Duration> ages = new HashMap<>();
    Map<String, FreshnessCheck> checks = new HashMap<>();
    for (StoredJobStatus job : status.jobs()) {
      Optional<Duration> age = ownAge(job, Optional.ofNullable(histories.get(job.job())));
      for (String input : graph.job(job.job()).inputs()) {
        age = age.flatMap(own -> ageOf(input, ages).map(other -> Comparators.max(own, other)));
      }
      age.ifPresent(known -> ages.put(job.job(), known));
      // What is known of a job may miss the target, whatever the rest would add.
      graph
          .freshnessTarget(job.job())
          .map(
              target ->
                  new FreshnessCheck(
                      target,
                      ageOf(job.job(), ages)
                          .or(() -> job.freshness().filter(least -> least.compareTo(target) > 0))))
          .ifPresent(check -> checks.put(job.job(), check));
    }
    return checks;
  }

  private static Optional<Duration> ageOf(String job, Map<String, Duration> ages) {
    return Optional.ofNullable(ages.get(job));
  }

  /**
   * Files and databases do not tell what waits in them. A record may have arrived just after the
   * job last read them, so a pipeline that nobody starts does not pass for fresh.
   */
  private static Optional<Duration> ownAge(StoredJobStatus job, Optional<History> history) {
    Optional<Duration> waited = job.reading().flatMap(BacklogReading::waited);
    if (waited.isPresent()) {
      return waited;
    }
    boolean isReading =
        job.state() == StoredJobStatus.State.RUNNING
            && job.reading().flatMap(BacklogReading::problem).isEmpty()
            && history.flatMap(History::standingFailure).isEmpty();
    if (isReading) {
      return Optional.of(Duration.ZERO);
    }
    return Stream.of(
            job.reading().flatMap(reading -> reading.progress().time()),
            history.flatMap(History::lastGoodEnd))
        .flatMap(Optional::stream)
        .max(Comparator.naturalOrder())
        .map(read -> Comparators.max(Duration.ZERO, Duration.between(read, Instant.now())));
  }
}
