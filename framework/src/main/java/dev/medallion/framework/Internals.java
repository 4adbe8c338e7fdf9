package dev.medallion.framework;

import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;

/** What Medallion's other modules need of this package, and users do not. */
public final class Internals {
  private Internals() {}

  public static JobCheckpoint checkpoint(BaseStreamingJob job) {
    return job.checkpoint();
  }

  /** Lists the problems of the connections and of the other nested sections. */
  public static ValidationResult validateSections(PipelineConfig config) {
    return config.validateSections();
  }
}
