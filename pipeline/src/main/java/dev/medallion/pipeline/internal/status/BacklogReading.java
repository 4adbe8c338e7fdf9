package dev.medallion.pipeline.internal.status;

import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.checkpoint.JobProgress;
import dev.medallion.framework.internal.source.Backlog;
import dev.medallion.framework.internal.source.ExpiresRecords;
import dev.medallion.framework.internal.source.FollowsLog;
import dev.medallion.internal.MessageText;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * One look at a job's position and source.
 *
 * @param backlog absent where the source cannot tell, or could not be asked
 * @param log absent unless the source is a database's log
 * @param problem why it could not be asked
 */
public record BacklogReading(
    Instant taken,
    JobProgress progress,
    Optional<Backlog> backlog,
    Optional<FollowsLog.State> log,
    Optional<String> problem) {
  private static final long RETAINED_BYTES_TO_WARN_OF = 1L << 30;

  public Optional<Long> retainedLogBytes() {
    return log.flatMap(FollowsLog.State::retainedBytes);
  }

  /** Whether the source has deleted something that the job has yet to read. */
  public boolean hasLoss() {
    return !lost().isEmpty() || log.flatMap(FollowsLog.State::lost).isPresent();
  }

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
                    "Kafka's retention has deleted unread records: "
                        + ExpiresRecords.Gap.explain(gaps));
    Optional<String> lostLog =
        log.flatMap(FollowsLog.State::lost)
            .map(cause -> Remedy.CAPTURE_LOG_LOST.explain(MessageText.sentence(cause)));
    Optional<String> heldLog =
        retainedLogBytes()
            .filter(bytes -> bytes >= RETAINED_BYTES_TO_WARN_OF)
            .map(
                bytes ->
                    Remedy.CAPTURE_HOLDS_LOG.explain(
                        "Its replication slot holds back over " + (bytes >> 30) + " GB of log."));
    return Stream.of(problem, loss, lostLog, heldLog, backlog.flatMap(Backlog::threat))
        .flatMap(Optional::stream)
        .toList();
  }
}
