package dev.medallion.cli.command;

import dev.medallion.pipeline.internal.operations.Plan;
import picocli.CommandLine.Command;

@Command(
    name = "plan",
    description = "Says what the file, as it now stands, means for the existing tables.")
public final class PlanCommand extends ReportingCommand implements Runnable {

  @Override
  public void run() {
    print(Plan.of(graph()));
  }
}
