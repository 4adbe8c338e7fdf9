package dev.medallion.pipeline.internal.status;

import dev.medallion.framework.internal.checkpoint.JobProgress;
import dev.medallion.framework.internal.source.Backlog;
import dev.medallion.framework.internal.source.ExpiresRecords;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * One look at a job's position and source.
 *
 * @param backlog absent where the source cannot tell, or could not be asked
 * @param problem why it could not be asked
 */
public record BacklogReading(
    Instant taken, JobProgress progress, Optional<Backlog> backlog, Optional<String> problem) {
  public Optional<Long> lag() {
    return backlog.map(Backlog::records);
  }

  public Optional<Duration> headroom() {
    return backlog.flatMap(Backlog::headroom);
  }

  /** How long the oldest unread record had waited: zero where none waits, however idle the job. */
  public Optional<Duration> waited() {
    return backlog
        .map(known -> known.since().orElse(taken))
        .or(progress::unfinishedSince)
        .map(since -> since.isAfter(taken) ? Duration.ZERO : Duration.between(since, taken));
  }

  public List<ExpiresRecords.Gap> lost() {
    return backlog.map(Backlog::lost).orElse(List.of());
  }

  /** What somebody should act on, as sentences. */
  public List<String> warnings() {
    Optional<String> loss =
        Optional.of(lost())
            .filter(gaps -> !gaps.isEmpty())
            .map(
                gaps ->
                    "Kafka's retention has overtaken the job: " + ExpiresRecords.Gap.explain(gaps));
    return Stream.of(problem, loss, backlog.flatMap(Backlog::threat))
        .flatMap(Optional::stream)
        .toList();
  }
}
