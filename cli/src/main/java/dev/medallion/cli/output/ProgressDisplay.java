package dev.medallion.cli.output;

import dev.medallion.framework.JobStatus;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.internal.MessageText;
import java.io.PrintWriter;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Collectors;

/**
 * Shows how a run is going: one line that redraws itself on a terminal, and plain lines elsewhere.
 */
public final class ProgressDisplay implements AutoCloseable {
  public static final String ERASE_LINE = "\r\u001b[K";

  private static final int BAR_WIDTH = 24;
  private static final int LINE_WIDTH = 79;
  private static final long FRAME_MILLIS = 200;

  private final Supplier<List<JobStatus>> statuses;
  private final PrintWriter err;
  private final Map<String, String> lastLines = new HashMap<>();
  private final ScheduledExecutorService frames = Executors.newSingleThreadScheduledExecutor();
  private final long began = System.nanoTime();
  private boolean closed;

  public ProgressDisplay(Supplier<List<JobStatus>> statuses, PrintWriter err) {
    this.statuses = statuses;
    this.err = err;
    frames.scheduleWithFixedDelay(this::show, 0, FRAME_MILLIS, TimeUnit.MILLISECONDS);
  }

  /** The launcher says so, since Java can only ask whether input and output both are terminals. */
  public static boolean isOnTerminal() {
    return Boolean.getBoolean("medallion.terminal") && !"dumb".equals(System.getenv("TERM"));
  }

  @Override
  public synchronized void close() {
    frames.shutdown();
    show();
    closed = true;
    err.print(isOnTerminal() ? ERASE_LINE : "");
    err.flush();
  }

  private synchronized void show() {
    if (closed) {
      return;
    }
    List<JobStatus> jobs = statuses.get();
    if (isOnTerminal()) {
      err.print(ERASE_LINE + bar(jobs, Duration.ofNanos(System.nanoTime() - began)));
      err.flush();
      return;
    }
    for (JobStatus job : jobs) {
      String line =
          job.name()
              + ": "
              + MessageText.kebab(job.state())
              + ", "
              + MessageText.count(job.count(CountNames.READ))
              + " read";
      if (job.state() != JobStatus.State.WAITING && !line.equals(lastLines.put(job.name(), line))) {
        err.println(line);
      }
    }
  }

  /**
   * Finished jobs fill the bar, and the running one as far as it knows. A stream shows its counts.
   */
  public static String bar(List<JobStatus> jobs, Duration elapsed) {
    List<JobStatus> active =
        jobs.stream()
            .filter(
                job ->
                    job.state() == JobStatus.State.RUNNING
                        || job.state() == JobStatus.State.RETRYING)
            .toList();
    String counts =
        active.stream()
            .map(
                job ->
                    job.name()
                        + " "
                        + (job.state() == JobStatus.State.RETRYING
                            ? "retrying"
                            : MessageText.count(job.count(CountNames.READ))))
            .collect(Collectors.joining("  "));
    int filled =
        (int) (BAR_WIDTH * jobs.stream().mapToDouble(ProgressDisplay::share).average().orElse(0));
    String bar =
        active.size() > 1 ? "" : "[" + "#".repeat(filled) + "-".repeat(BAR_WIDTH - filled) + "] ";
    String line =
        bar
            + String.format(Locale.ROOT, "%d:%02d  ", elapsed.toMinutes(), elapsed.toSecondsPart())
            + counts;
    return line.substring(0, Math.min(line.length(), LINE_WIDTH));
  }

  private static double share(JobStatus job) {
    double read = job.count(CountNames.READ);
    return switch (job.state()) {
      case WAITING -> 0;
      case RUNNING, RETRYING ->
          job.backlog().isPresent() && read > 0 ? read / (read + job.backlog().getAsLong()) : 0;
      case FINISHED, STOPPED, FAILED -> 1;
    };
  }
}
