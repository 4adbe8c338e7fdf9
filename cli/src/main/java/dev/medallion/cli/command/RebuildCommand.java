package dev.medallion.cli.command;

import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.operations.Rebuild;
import java.util.concurrent.Callable;
import picocli.CommandLine;

@CommandLine.Command(
    name = "rebuild",
    description =
        "Computes a table, and all that follows it, again from the layer below. Bronze is never deleted.")
public final class RebuildCommand implements Callable<Integer> {
  @CommandLine.Spec private CommandLine.Model.CommandSpec spec;
  @CommandLine.Mixin private PipelineCommand file;
  @CommandLine.Mixin private ReportingCommand report;

  @CommandLine.Parameters(
      index = "1",
      paramLabel = "TABLE",
      description = "The table or job, such as silver.trips.")
  private String table;

  @Override
  public Integer call() {
    Rebuild rebuild =
        new Rebuild(PipelineGraph.open(file.execution(file.config().availableNow())), table);
    return new ForegroundRun(rebuild.runner(), spec)
        .during(rebuild::run, summary -> report.print(summary.toJson(), summary::toString));
  }
}
