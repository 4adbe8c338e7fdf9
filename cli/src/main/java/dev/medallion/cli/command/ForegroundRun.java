package dev.medallion.cli.command;

import dev.medallion.cli.output.ProgressDisplay;
import dev.medallion.cli.output.RunSummary;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.Trigger;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import java.io.PrintWriter;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import picocli.CommandLine;

/** Attends a run: shows its progress, stops it on a signal, and ends with its summary. */
public record ForegroundRun(PipelineRunner runner, CommandLine.Model.CommandSpec spec) {
  /** Returns the exit status. A stream that is stopped has succeeded; a backfill has not. */
  public int during(Runnable work, Consumer<RunSummary> summary) {
    PrintWriter err = spec.commandLine().getErr();
    CommandEnvironment.of(spec)
        .whenAskedToStop(
            () -> {
              err.println(
                  (ProgressDisplay.isOnTerminal() ? ProgressDisplay.ERASE_LINE : "")
                      + "Stopping after the present batch. Ask again to stop at once; that is safe too.");
              runner.stop();
            });
    try (ProgressDisplay ignored = new ProgressDisplay(runner::statuses, err)) {
      work.run();
    } finally {
      if (runner.statuses().stream().anyMatch(job -> job.state() != JobStatus.State.WAITING)) {
        summary.accept(new RunSummary(runner.statuses()));
      }
    }
    List<JobStatus> jobs = runner.statuses();
    if (IntStream.range(0, jobs.size())
        .allMatch(
            index ->
                runner.jobs().get(index).trigger() instanceof Trigger.Every
                    || jobs.get(index).state() == JobStatus.State.FINISHED)) {
      return 0;
    }
    err.println("Stopped before the end. The next run goes on from here.");
    return CommandLine.ExitCode.SOFTWARE;
  }
}
