package dev.medallion.cli.command;

import dev.medallion.pipeline.internal.operations.JobAdvice;
import dev.medallion.pipeline.internal.operations.Recovery;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "recover",
    description =
        "Restores lost or damaged checkpoints from the tables, and sets the old files aside.")
public final class RecoverCommand implements Callable<Integer> {
  @CommandLine.Mixin private PipelineCommand file;
  @CommandLine.Mixin private ReportingCommand report;

  @Option(names = "--dry-run", description = "Says what it would do, and changes nothing.")
  private boolean dryRun;

  @Option(
      names = "--accept-loss",
      description =
          "Goes on past records that Kafka deleted before they were read, and records the gap.")
  private boolean acceptLoss;

  @Override
  public Integer call() {
    Recovery recovery =
        new Recovery(file.graph(), acceptLoss ? Recovery.Loss.ACCEPT : Recovery.Loss.REFUSE);
    List<JobAdvice> advice = dryRun ? recovery.preview() : recovery.run();
    report.print(advice);
    return advice.stream().anyMatch(each -> each.action().equals(Recovery.UNMENDED))
        ? CommandLine.ExitCode.SOFTWARE
        : 0;
  }
}
