package dev.medallion.framework.internal;

/** Why a job must not go on from its checkpoint, and the command that mends it. */
public record CheckpointProblem(Remedy remedy, String cause) {
  /** The command. */
  public enum Remedy {
    RECOVER,
    REBUILD
  }

  /** The cause and the way out, as a user reads them. */
  public String explain(String job) {
    if (remedy == Remedy.RECOVER) {
      return cause
          + " Run `medallion recover FILE`, which restores the checkpoint and loses and doubles nothing.";
    }
    return cause + " Run `medallion rebuild FILE " + job + "`.";
  }
}
