package dev.medallion.framework;

import java.time.Duration;
import java.util.List;

/**
 * What a run did.
 *
 * @param recordsFailed records that were rejected, or that a sink refused
 * @param errors why the run failed; none where it did not
 */
public record ExecutionMetrics(
    long recordsExtracted,
    long recordsLoaded,
    long recordsFailed,
    Duration duration,
    List<String> errors) {
  public ExecutionMetrics {
    errors = List.copyOf(errors);
  }
}
