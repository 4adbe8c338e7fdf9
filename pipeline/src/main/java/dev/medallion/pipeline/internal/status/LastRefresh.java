package dev.medallion.pipeline.internal.status;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.storage.RenameLog;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.OffsetLogEntry;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import java.util.Optional;

/**
 * What the last batch of a query's table did.
 *
 * @param refresh {@code incremental} or {@code full}
 * @param read the input rows that had changed
 * @param written the table's rows that changed; for a table that was empty, its size
 */
public record LastRefresh(String refresh, long read, long written) {
  /** Absent for other jobs, and where no input had changed. */
  public static Optional<LastRefresh> of(PipelineGraph graph, String job) {
    if (!graph.job(job).counted().containsAll(CountNames.REFRESHES)) {
      return Optional.empty();
    }
    ManagedTable table = graph.table(job);
    return table
        .lastMark(new RenameLog(graph.context()).markName(job))
        .map(BatchMark::position)
        .flatMap(
            position ->
                CountNames.REFRESHES.stream()
                    .filter(kind -> OffsetLogEntry.countOf(position, kind) > 0)
                    .findFirst()
                    .map(
                        kind ->
                            new LastRefresh(
                                kind.substring(CountNames.REFRESH.length()),
                                OffsetLogEntry.countOf(position, CountNames.READ),
                                position.contains("\"" + CountNames.WRITTEN + "\":")
                                    ? OffsetLogEntry.countOf(position, CountNames.WRITTEN)
                                    : table.view().size())));
  }

  @Override
  public String toString() {
    return refresh
        + ": "
        + MessageText.count(read, "row")
        + " read, "
        + MessageText.count(written)
        + " changed";
  }
}
