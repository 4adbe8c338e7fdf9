package dev.medallion.pipeline.internal.status;

import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * How one job stands, as its storage and its source tell it.
 *
 * @param reading absent for a batch flow, which keeps no position
 * @param freshness the longest that a record has waited for this job or for one that it reads from
 */
public record StoredJobStatus(
    String job,
    State state,
    Optional<BacklogReading> reading,
    Optional<Duration> freshness,
    List<String> warnings) {
  /** What can be told of a job from outside its process. */
  public enum State {
    /** A process holds the pipeline's lock. */
    RUNNING,
    /** The process that runs it says that it hangs, is retrying or has failed. */
    STALLED,
    STOPPED,
    NOT_STARTED,
    NEEDS_RECOVER,
    NEEDS_REBUILD,
    /** A batch flow, which leaves no trace between runs. */
    BATCH,
    /** Its checkpoint cannot be read. */
    UNKNOWN
  }

  /** The same job, no fresher than the one that it reads from. */
  StoredJobStatus after(StoredJobStatus upstream) {
    return new StoredJobStatus(
        job,
        state,
        reading,
        freshness.map(
            own -> upstream.freshness.filter(before -> before.compareTo(own) > 0).orElse(own)),
        warnings);
  }

  /** The same job with what its process says of it. A state that names a remedy stands. */
  StoredJobStatus troubled(String message) {
    boolean isSound = state == State.RUNNING || state == State.BATCH;
    boolean isRepeat =
        warnings.stream()
            .anyMatch(
                warning ->
                    message.toLowerCase(Locale.ROOT).endsWith(warning.toLowerCase(Locale.ROOT)));
    return new StoredJobStatus(
        job,
        isSound ? State.STALLED : state,
        reading,
        freshness,
        isRepeat ? warnings : Stream.concat(Stream.of(message), warnings.stream()).toList());
  }
}
