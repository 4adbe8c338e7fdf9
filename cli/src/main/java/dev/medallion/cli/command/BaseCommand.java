package dev.medallion.cli.command;

import dev.medallion.cli.output.ProgressDisplay;
import dev.medallion.cli.output.RunSummary;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.internal.RemedyArguments;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** What every command has: its output streams, its usage errors, and a way to run jobs. */
public abstract class BaseCommand {
  @Spec private CommandSpec spec;

  /** Standard output, for results. */
  protected final PrintWriter out() {
    return spec.commandLine().getOut();
  }

  /** Standard error, for progress and warnings. */
  protected final PrintWriter err() {
    return spec.commandLine().getErr();
  }

  protected final CommandEnvironment environment() {
    return ((CommandEnvironment.Provider) spec.root().userObject()).environment();
  }

  /** What completes the remedies that this command prints. */
  public RemedyArguments remedyArguments() {
    return RemedyArguments.UNKNOWN;
  }

  /** Thrown, it ends the command with exit status 2. */
  protected final ParameterException usageError(String message) {
    return new ParameterException(spec.commandLine(), message);
  }

  protected final void requireUsage(boolean condition, String otherwise) {
    if (!condition) {
      throw usageError(otherwise);
    }
  }

  protected final void requireFile(@Nullable Path file) {
    if (file != null) {
      requireUsage(Files.exists(file), "There is no file " + file + ".");
      requireUsage(Files.isRegularFile(file), file + " is not a regular file.");
    }
  }

  protected final void requireTopic(String topic) {
    requireUsage(
        topic.matches("(?!\\.\\.?$)[a-zA-Z0-9._-]{1,249}"),
        "--topic: \"" + topic + "\" may hold only letters, digits, _, . and -, 249 at most.");
  }

  final void requirePort(String flag, @Nullable Integer port) {
    requireUsage(
        port == null || (port >= 0 && port <= 65_535),
        flag + " must be from 0 to 65535, not " + port + ".");
  }

  /**
   * Runs jobs with a progress display, stops them on a signal, and returns the exit status. A
   * stream that is stopped has succeeded; a backfill has not.
   */
  protected final int runInForeground(
      PipelineRunner runner, Runnable work, Consumer<RunSummary> summary) {
    String stopping =
        "Stopping after the current batch. A second Ctrl-C stops at once, which is safe too.";
    environment()
        .onStopSignal(
            () -> {
              err().println(ProgressDisplay.eraseLine() + stopping);
              runner.stop();
            });
    try (ProgressDisplay ignored = new ProgressDisplay(runner::statuses, err())) {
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
      return ExitCode.OK;
    }
    err().println("Stopped before the end. The next run resumes from here.");
    return ExitCode.SOFTWARE;
  }
}
