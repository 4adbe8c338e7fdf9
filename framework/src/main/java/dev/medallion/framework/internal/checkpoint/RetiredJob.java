package dev.medallion.framework.internal.checkpoint;

import dev.medallion.framework.ExtractionException;
import dev.medallion.framework.LoadException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.storage.RenameLog;
import java.util.Collections;
import java.util.Map;

/** A job that has left a checkpoint, and that the pipeline file no longer has. */
public record RetiredJob(String name, RunContext context) {
  /** Whether a new job would send its target what this one has sent already. */
  public boolean isRepeatedBy(JobCheckpoint successor) {
    return successor
        .root()
        .manifest(name)
        .filter(manifest -> wroteTo(successor, manifest) && !readElsewhere(successor, manifest))
        .isPresent();
  }

  /** A ledger knows. Without one, or while its sink is down, the sink's settings must do. */
  private boolean wroteTo(JobCheckpoint successor, CheckpointManifest manifest) {
    boolean sameSettings =
        successor
                .sink()
                .filter(sink -> sink.equals(manifest.forward().get(JobCheckpoint.SINK)))
                .isPresent()
            && successor.root().offsets(name).lastPlanned() >= 0;
    try {
      return successor.committer().keepsLedger()
          ? successor.committer().lastMarkOf(new RenameLog(context).markName(name)).isPresent()
          : sameSettings;
    } catch (LoadException sinkIsDown) {
      return sameSettings;
    }
  }

  /**
   * A table that is computed anew under another name has the same rows and another id, so only a
   * flow's or a user's source counts.
   */
  private boolean readElsewhere(JobCheckpoint successor, CheckpointManifest manifest) {
    if (name.contains(".publish.")
        || manifest.source().isEmpty()
        || successor.source().type().equals("delta")) {
      return false;
    }
    try {
      Map<String, String> now = successor.source().identify(context);
      return !now.isEmpty() && Collections.disjoint(now.keySet(), manifest.source().keySet());
    } catch (ExtractionException sourceIsDown) {
      return false;
    }
  }
}
