package dev.medallion.cli.command;

import dev.medallion.cli.output.TextTable;
import dev.medallion.pipeline.internal.maintenance.TableMaintenance;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "maintain",
    description =
        "Deletes expired rows, and compacts, Z-orders and vacuums the tables. Files that a job has not read yet are kept.")
public final class MaintainCommand extends ReportingCommand implements Runnable {

  @Option(names = "--dry-run", description = "Says what it would do, and changes nothing.")
  private boolean dryRun;

  @Override
  public void run() {
    TableMaintenance.Mode mode =
        dryRun ? TableMaintenance.Mode.PREVIEW : TableMaintenance.Mode.APPLY;
    List<TableMaintenance.Outcome> outcomes = new TableMaintenance(graph(), mode).maintain();
    TextTable table =
        new TextTable(
            "table",
            "files",
            "rows expired",
            "merged",
            "deleted",
            "log entries deleted",
            "bytes freed",
            "");
    for (TableMaintenance.Outcome each : outcomes) {
      List<Long> counts =
          LongStream.of(
                  each.files(),
                  each.rowsExpired(),
                  each.filesMerged(),
                  each.filesDeleted(),
                  each.logEntriesDeleted(),
                  each.bytesDeleted())
              .boxed()
              .toList();
      table.add(each.table(), counts, String.join(" ", each.notes()));
    }
    String text = table + (dryRun ? "A dry run: nothing was changed.\n" : "");
    print(
        Map.of("tables", outcomes),
        () -> outcomes.isEmpty() ? "The pipeline has no tables yet.\n" : text);
  }
}
