package dev.medallion.framework;

import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * How a job stands, and what it has done in this run.
 *
 * @param counts records by what became of them, such as {@code read}, {@code kept}, {@code
 *     rejected}, {@code duplicate}, {@code written} and {@code rule:NAME}
 * @param backlog records not yet read, as far as the source can tell; absent before the first
 *     trigger
 * @param failure what it failed of, what it is retrying after or, while it is running, that it has
 *     stalled
 */
public record JobStatus(
    String name,
    State state,
    long batches,
    Map<String, Long> counts,
    OptionalLong backlog,
    Optional<String> failure) {
  /** A job's life. */
  public enum State {
    WAITING,
    RUNNING,
    /** Its failure was transient, and will try again. */
    RETRYING,
    /** It read all that its trigger asked for. */
    FINISHED,
    STOPPED,
    FAILED
  }

  public long count(String what) {
    return counts.getOrDefault(what, 0L);
  }
}
