package dev.medallion.framework.internal;

/**
 * Why a job must not go on from its checkpoint. Its remedy is {@code recover} or {@code rebuild}.
 */
public record CheckpointProblem(Remedy remedy, String cause) {
  /** Whether the checkpoint is what is wrong, as against the target. */
  public boolean isRecoverable() {
    return remedy.command().equals("recover");
  }

  /** The cause and the remedy, as a user reads them. */
  public String explain(String job) {
    return Remedy.naming(job, remedy.explain(cause));
  }
}
