package dev.medallion.cli.command;

import dev.medallion.cli.output.TextTable;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.maintenance.TableMaintenance;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "maintain",
    description =
        "Compacts, Z-orders and vacuums the tables, and keeps all that a job has yet to read.")
public final class MaintainCommand implements Runnable {
  @CommandLine.Mixin private PipelineCommand file;
  @CommandLine.Mixin private ReportingCommand report;

  @Option(names = "--dry-run", description = "Says what it would do, and changes nothing.")
  private boolean dryRun;

  @Override
  public void run() {
    List<TableMaintenance.Outcome> outcomes =
        new TableMaintenance(
                file.graph(), dryRun ? TableMaintenance.Mode.PREVIEW : TableMaintenance.Mode.APPLY)
            .maintain();
    report.print(
        Map.of("tables", outcomes),
        () -> {
          TextTable table =
              new TextTable(
                  List.of(
                      "table",
                      "files",
                      "merged",
                      "deleted",
                      "log entries deleted",
                      "bytes freed",
                      ""));
          for (TableMaintenance.Outcome outcome : outcomes) {
            Stream<String> counts =
                LongStream.of(
                        outcome.files(),
                        outcome.filesMerged(),
                        outcome.filesDeleted(),
                        outcome.logEntriesDeleted(),
                        outcome.bytesDeleted())
                    .mapToObj(MessageText::count);
            table.add(
                Stream.of(
                        Stream.of(outcome.table()),
                        counts,
                        Stream.of(String.join(" ", outcome.notes())))
                    .flatMap(cells -> cells)
                    .toList());
          }
          return outcomes.isEmpty()
              ? "The pipeline has no tables yet.\n"
              : table + (dryRun ? "A dry run: nothing was changed.\n" : "");
        });
  }
}
