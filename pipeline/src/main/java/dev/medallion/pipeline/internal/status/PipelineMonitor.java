package dev.medallion.pipeline.internal.status;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CountDownLatch;

/**
 * Measures the jobs of a run while it lasts. Each job has a thread of its own for that, so that a
 * source that is down delays neither the others nor a scrape.
 */
public final class PipelineMonitor implements AutoCloseable {
  /** The time between two looks at a source. */
  public static final Duration INTERVAL = Duration.ofSeconds(3);

  private final RunContext context;
  private final PipelineRunner runner;
  private final Map<String, JobMonitor> jobs = new LinkedHashMap<>();
  private final CountDownLatch closed = new CountDownLatch(1);

  /**
   * Registers the meters of the runner's jobs, and begins to measure.
   *
   * @param delay the wait before the first look, which spares a short run that nobody watches
   */
  public PipelineMonitor(RunContext context, PipelineRunner runner, Duration delay) {
    this.context = context;
    this.runner = runner;
    for (JobSpec node : runner.jobs()) {
      jobs.put(
          node.name(),
          new JobMonitor(
              node,
              context,
              () -> runner.status(node),
              runner.graph().freshnessTarget(node.name()),
              node.inputs().stream().map(jobs::get).filter(Objects::nonNull).toList()));
    }
    for (JobMonitor job : jobs.values()) {
      job.begin();
      Thread thread =
          new Thread(() -> watch(job, delay), "medallion monitor of " + job.spec().name());
      thread.setDaemon(true);
      thread.start();
    }
  }

  public RunContext context() {
    return context;
  }

  public List<JobMonitor> jobs() {
    return List.copyOf(jobs.values());
  }

  public boolean hasEnded() {
    return closed.getCount() == 0;
  }

  /** Whether the run is under way, with every stream reading and no job failed or retrying. */
  public boolean isReady() {
    return !hasEnded()
        && runner.statuses().stream().anyMatch(job -> job.state() != JobStatus.State.WAITING)
        && jobs.values().stream().allMatch(JobMonitor::isReady);
  }

  /** The jobs that hang. */
  public List<String> stalled() {
    return jobs.values().stream()
        .filter(JobMonitor::isStalled)
        .map(job -> job.spec().name())
        .toList();
  }

  @Override
  public void close() {
    closed.countDown();
    jobs.values().forEach(JobMonitor::end);
  }

  private void watch(JobMonitor job, Duration delay) {
    try {
      for (Duration wait = delay;
          !Uninterruptibles.awaitUninterruptibly(closed, wait);
          wait = INTERVAL) {
        job.look();
      }
    } finally {
      job.disconnect();
    }
  }
}
