package dev.medallion.framework.internal.commit;

import dev.medallion.framework.Trigger;
import dev.medallion.framework.internal.delta.Compaction;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.internal.Failures;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps the number of files in a job's tables bounded. Merged files are committed only between two
 * batches, so they conflict with no write and never hold part of an unfinished batch.
 */
public final class AutoCompaction {
  private static final Logger LOG = LoggerFactory.getLogger(AutoCompaction.class);

  private final List<ManagedTable> tables;
  private final boolean endless;
  private final Map<ManagedTable, Future<Compaction.Written>> underWay = new HashMap<>();

  public AutoCompaction(List<ManagedTable> tables, Trigger trigger) {
    this.tables = tables;
    this.endless = trigger instanceof Trigger.Every;
  }

  /** Never fails the job: the batch is committed, and the next one tries again. */
  public void afterBatch() {
    for (ManagedTable table : tables) {
      try {
        advance(table);
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        return;
      } catch (Exception e) {
        LOG.warn("{} was not compacted: {}", table.location(), Failures.describe(e));
      }
    }
  }

  private void advance(ManagedTable table) throws InterruptedException, ExecutionException {
    Future<Compaction.Written> pending = underWay.get(table);
    if (pending != null) {
      if (pending.isDone()) {
        underWay.remove(table);
        pending.get().commit();
      }
      return;
    }
    Compaction due = Compaction.due(table);
    if (due.isEmpty()) {
      return;
    }
    // A stream should not wait for it, unless its next batch may rewrite the same files.
    if (endless && !table.hasChangeFeed()) {
      FutureTask<Compaction.Written> writing = new FutureTask<>(due::write);
      Thread thread = new Thread(writing, "medallion compaction");
      thread.setDaemon(true);
      thread.start();
      underWay.put(table, writing);
    } else {
      due.write().commit();
    }
  }
}
