package dev.medallion.cli.command;

import dev.medallion.pipeline.internal.operations.Rebuild;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
    name = "rebuild",
    description = "Recomputes a table and everything downstream of it. Bronze is never deleted.")
public final class RebuildCommand extends ReportingCommand implements Callable<Integer> {

  @Parameters(
      index = "1",
      paramLabel = "TABLE",
      description = "The table or job, such as silver.trips.")
  private String table;

  @Override
  public Integer call() {
    Rebuild rebuild = new Rebuild(availableNowGraph(), table);
    return runInForeground(rebuild.runner(), rebuild::run, this::print);
  }
}
