package dev.medallion.cli.command;

import dev.medallion.cli.output.RunSummary;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.operations.Replay;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "replay",
    description =
        "Puts rejected records through today's schema and rules, and takes those that pass on to gold and the published tables.")
public final class ReplayCommand implements Callable<Integer> {
  @CommandLine.Spec private CommandLine.Model.CommandSpec spec;
  @CommandLine.Mixin private PipelineCommand file;
  @CommandLine.Mixin private ReportingCommand report;

  @CommandLine.Parameters(
      index = "1",
      paramLabel = "TABLE",
      description = "The silver table, such as silver.trips.")
  private String table;

  @Option(
      names = "--where",
      paramLabel = "SQL",
      description = "Takes only the rejected records that match, as in trace.")
  private @Nullable String condition;

  @Option(
      names = "--dry-run",
      description = "Says what would become of the records, and changes nothing.")
  private boolean dryRun;

  @Override
  public Integer call() {
    Replay replay =
        new Replay(
            PipelineGraph.open(file.execution(file.config().availableNow())),
            table,
            Optional.ofNullable(condition));
    List<JobStatus> jobs = new ArrayList<>();
    Consumer<Map<String, Long>> verdicts =
        counts -> {
          Map<String, Long> all = new TreeMap<>(counts);
          all.put(CountNames.WRITTEN, dryRun ? 0 : counts.getOrDefault(CountNames.KEPT, 0L));
          jobs.add(
              new JobStatus(
                  table,
                  JobStatus.State.FINISHED,
                  dryRun ? 0 : 1,
                  all,
                  OptionalLong.empty(),
                  Optional.empty()));
        };
    try {
      if (dryRun) {
        verdicts.accept(replay.preview());
        spec.commandLine().getErr().println("A dry run: nothing was changed.");
        return 0;
      }
      return new ForegroundRun(replay.runner(), spec)
          .during(() -> replay.run(verdicts), following -> jobs.addAll(following.jobs()));
    } finally {
      if (!jobs.isEmpty()) {
        RunSummary summary = new RunSummary(jobs);
        report.print(summary.toJson(), summary::toString);
      }
    }
  }
}
