package dev.medallion.framework.internal.checkpoint;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.storage.StoragePath;
import java.util.List;
import java.util.Optional;

/**
 * Keeps a writer that has lost its lock from committing, wherever it was paused.
 *
 * <p>A writer takes its snapshot of a table, checks the lock, and commits as a reader of the
 * fence's transaction id. A new owner commits that id before it reads the table. So the old
 * writer's commit either lands before the fence, where the new owner sees it, or conflicts with it.
 */
final class WriteFence {
  private final String job;
  private final String run;
  private final LockFolder own;
  private final LockFolder pipeline;

  WriteFence(String job, RunContext context) {
    this.job = job;
    this.run = context.runId();
    this.own = LockFolder.ofJob(job, context);
    this.pipeline = LockFolder.ofPipeline(context);
  }

  /** Throws if another run has taken the lock that covers the job. */
  void check() {
    LockFolder lock = lock();
    long last = lock.last();
    if (last > 0 && !lock.belongsTo(last, run)) {
      throw new MedallionException(WriterLock.LOST);
    }
  }

  /**
   * Fences the job's tables, unless that has been done since the lock was last taken from a living
   * process.
   */
  void raise(List<ManagedTable> tables) {
    LockFolder lock = lock();
    long fence = lock.owner(lock.last()).map(LockOwner::fence).orElse(0L);
    StoragePath done = lock.path().resolve("fenced-" + job);
    if (fence > 0 && !done.read().equals(Optional.of(Long.toString(fence)))) {
      tables.forEach(table -> table.fence(fence));
      done.write(Long.toString(fence));
    }
  }

  private LockFolder lock() {
    return own.path().exists() ? own : pipeline;
  }
}
