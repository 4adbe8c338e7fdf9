package dev.medallion.cli;

import dev.medallion.pipeline.internal.operations.Plan;
import picocli.CommandLine;

@CommandLine.Command(
    name = "plan",
    description = "Says what the file, as it now stands, means for the existing tables.")
final class PlanCommand implements Runnable {
  @CommandLine.Mixin private PipelineFile file;
  @CommandLine.Mixin private Report report;

  @Override
  public void run() {
    report.print(Plan.of(file.graph()));
  }
}
