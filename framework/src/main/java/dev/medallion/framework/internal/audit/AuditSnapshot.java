package dev.medallion.framework.internal.audit;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.storage.RenameLog;
import java.util.Optional;

/**
 * A table at one version, with the last batch in it. Each check starts from the later of two tables
 * and asks its mark how far it had read the earlier, so a running pipeline cannot disturb it.
 */
public record AuditSnapshot(
    ManagedTable table, String job, long version, Optional<BatchMark> mark) {
  public static AuditSnapshot of(RunContext context, String name) {
    ManagedTable table = ManagedTable.named(context, name);
    String job = new RenameLog(context).markName(name);
    long version = table.version();
    return new AuditSnapshot(table, job, version, table.marks().last(job, version));
  }

  public TableSnapshot files() {
    return table.viewAt(version);
  }

  /** A companion of the table, without what it holds of a later batch. */
  public TableSnapshot beside(ManagedTable companion) {
    return companion.viewAt(companion.marks().versionBeside(table.marks(), version, job));
  }

  /** The position of a mark, which is lost only where something else has cleaned the log. */
  public static BatchMark placed(BatchMark mark) {
    if (mark.position().isEmpty()) {
      throw new MedallionException(
          "its log no longer says how far it had read. Run it, and audit again after its next batch.");
    }
    return mark;
  }
}
