package dev.medallion.cli.command;

import dev.medallion.pipeline.internal.operations.JobAdvice;
import dev.medallion.pipeline.internal.operations.Recovery;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "recover",
    description = "Restores lost or corrupt checkpoints from the tables, keeping the old files.")
public final class RecoverCommand extends ReportingCommand implements Callable<Integer> {

  @Option(names = "--dry-run", description = "Says what it would do, and changes nothing.")
  private boolean dryRun;

  @Option(
      names = "--accept-loss",
      description =
          "Skips offsets that Kafka deleted before they were read, and records the gap. A table whose database log is lost gets a new snapshot.")
  private boolean acceptLoss;

  @Override
  public Integer call() {
    Recovery recovery =
        new Recovery(graph(), acceptLoss ? Recovery.Loss.ACCEPT : Recovery.Loss.REFUSE);
    List<JobAdvice> advice = dryRun ? recovery.preview() : recovery.run();
    print(advice);
    return advice.stream().anyMatch(each -> each.action().equals(Recovery.UNRECOVERABLE))
        ? CommandLine.ExitCode.SOFTWARE
        : 0;
  }
}
