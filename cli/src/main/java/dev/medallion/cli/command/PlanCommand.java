package dev.medallion.cli.command;

import dev.medallion.pipeline.internal.operations.Plan;
import picocli.CommandLine;

@CommandLine.Command(
    name = "plan",
    description = "Says what the file, as it now stands, means for the existing tables.")
public final class PlanCommand implements Runnable {
  @CommandLine.Mixin private PipelineCommand file;
  @CommandLine.Mixin private ReportingCommand report;

  @Override
  public void run() {
    report.print(Plan.of(file.graph()));
  }
}
