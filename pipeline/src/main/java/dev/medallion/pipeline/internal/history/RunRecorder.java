package dev.medallion.pipeline.internal.history;

import dev.medallion.framework.Engine;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.history.HistoryEvent.Type;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Supplier;

/**
 * Puts a run into the history. It reads the counters that jobs keep anyway, every few seconds, so a
 * batch does nothing for it.
 */
public final class RunRecorder {
  private static final Duration INTERVAL = Duration.ofSeconds(10);
  private static final Duration HEARTBEAT = Duration.ofMinutes(5);

  private final RunContext context;
  private final List<JobSpec> jobs;
  private final HistoryWriter writer;
  private final Instant began = Instant.now();
  private final Map<String, JobRecorder> started = new ConcurrentHashMap<>();
  private final Queue<String> failed = new ConcurrentLinkedQueue<>();

  /** Records the start of a run that holds the pipeline's lock. */
  public RunRecorder(RunContext context, String command, List<JobSpec> jobs) {
    this(context, command, jobs, INTERVAL, HEARTBEAT);
  }

  RunRecorder(
      RunContext context,
      String command,
      List<JobSpec> jobs,
      Duration interval,
      Duration heartbeat) {
    this.context = context;
    this.jobs = jobs;
    this.writer = new HistoryWriter(context, command);
    writer.submit(() -> List.of(start()));
    writer.poll(interval, this::news);
    writer.poll(heartbeat, () -> List.of(HistoryEvent.of(Type.RUN_ALIVE, "", "")));
  }

  /** Follows a job that is about to start. */
  public void follow(
      JobSpec job, Supplier<JobStatus> status, Supplier<Engine.JobActivity> activity) {
    started.put(job.name(), new JobRecorder(job, context, status, activity));
  }

  public void failed(JobSpec job, Throwable failure) {
    failed.add(job.name());
    writer.submit(
        () -> {
          List<HistoryEvent> events = news();
          events.add(FailureEvents.of(Type.JOB_FAILED, job.name(), failure));
          return events;
        });
  }

  /** Records the end. The lock must be held until this returns, or the run would seem killed. */
  public void ended(Optional<Throwable> failure) {
    writer.finish(
        () -> {
          List<HistoryEvent> events = news();
          // A rebuild changes its tables after their jobs' last batch.
          started.values().forEach(job -> job.schemaChange().ifPresent(events::add));
          jobs.stream()
              .map(JobSpec::name)
              .filter(job -> !started.containsKey(job) && !failed.contains(job))
              .forEach(job -> events.add(HistoryEvent.of(Type.JOB_SKIPPED, job, "")));
          events.add(end(failure).plus(Map.of(), Duration.between(began, Instant.now())));
          return events;
        });
  }

  private HistoryEvent start() {
    String size = MessageText.count(jobs.size(), "job");
    String process =
        WriterLock.holder(context)
            .map(owner -> ", as process " + owner.pid() + " on " + owner.host())
            .orElse("");
    return HistoryEvent.of(Type.RUN_STARTED, "", size + process + ".");
  }

  private HistoryEvent end(Optional<Throwable> failure) {
    if (!failed.isEmpty()) {
      return HistoryEvent.of(Type.RUN_FAILED, "", String.join(", ", failed) + " failed.");
    }
    boolean isWhole =
        started.size() == jobs.size() && started.values().stream().allMatch(JobRecorder::finished);
    return failure
        .map(cause -> FailureEvents.of(Type.RUN_FAILED, "", cause))
        .orElseGet(() -> HistoryEvent.of(isWhole ? Type.RUN_FINISHED : Type.RUN_STOPPED, "", ""));
  }

  private List<HistoryEvent> news() {
    List<HistoryEvent> events = new ArrayList<>();
    for (JobSpec job : jobs) {
      Optional.ofNullable(started.get(job.name())).ifPresent(own -> events.addAll(own.news()));
    }
    return events;
  }
}
