package dev.medallion.pipeline.internal.run;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.internal.Failures;
import dev.medallion.pipeline.internal.graph.GraphReader;
import dev.medallion.pipeline.internal.graph.JobRenames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.lineage.RunLineage;
import dev.medallion.pipeline.internal.maintenance.PeriodicVacuum;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs jobs in the graph's order. One that ends by itself is finished before the next begins; the
 * others run together. A job that fails takes with it only those that depend on it.
 */
public final class PipelineRunner {

  private static final Logger LOG = LoggerFactory.getLogger(PipelineRunner.class);

  private final PipelineGraph graph;
  private final List<JobSpec> jobs;
  private final Map<String, JobTask> tasks = new ConcurrentHashMap<>();
  private final Set<String> abandoned = ConcurrentHashMap.newKeySet();
  private final List<RuntimeException> failures = new CopyOnWriteArrayList<>();
  private final Object starting = new Object();
  private final RunLineage lineage;

  /** A runner of {@code jobs}, which are some or all of the graph's. */
  public PipelineRunner(PipelineGraph graph, List<JobSpec> jobs) {
    this.graph = graph;
    this.jobs = graph.jobs().stream().filter(jobs::contains).toList();
    this.lineage = new RunLineage(graph, this.jobs);
  }

  /** Takes the pipeline's lock, runs until every job has ended, and throws if one failed. */
  public void run() {
    // Only a file of batch flows can be without a checkpoint root, and so without a place for the
    // lock.
    if (new ProblemCollector().attempt(graph.context().config()::checkpoints).isEmpty()) {
      runJobs();
      return;
    }
    try (WriterLock lock = WriterLock.ofPipeline(graph.context())) {
      RebuildMarker.refuseIfPresent(graph.context());
      try (PeriodicVacuum ignored = new PeriodicVacuum(graph)) {
        runHolding(lock);
      }
    }
  }

  /** As {@link #run}, for a caller that has the lock. */
  public void runHolding(WriterLock lock) {
    lock.whenLost(
        lost -> {
          failures.add(lost);
          stop();
        });
    JobRenames renames = new JobRenames(graph);
    renames.apply();
    renames.refuseUndeclared(jobs);
    runJobs();
  }

  private void runJobs() {
    Thread coordinator = new Thread(this::coordinate, "medallion runner");
    graph.warnings().forEach(LOG::warn);
    lineage.started();
    coordinator.start();
    try {
      coordinator.join();
    } catch (InterruptedException e) {
      stop();
      Uninterruptibles.joinUninterruptibly(coordinator);
      Thread.currentThread().interrupt();
    }
    lineage.ended(statuses(), failures);
    if (!failures.isEmpty()) {
      String all = failures.stream().map(Failures::describe).collect(Collectors.joining("\n"));
      throw new MedallionException(
          MedallionException.Kind.of(failures.get(0)), all, failures.get(0));
    }
  }

  /** Lets each job finish its batch, and starts no other. */
  public void stop() {
    abandon(jobs);
  }

  public List<JobStatus> statuses() {
    return jobs.stream()
        .map(
            node ->
                Optional.ofNullable(tasks.get(node.name()))
                    .map(JobTask::status)
                    .orElseGet(
                        () ->
                            new JobStatus(
                                node.name(),
                                JobStatus.State.WAITING,
                                0,
                                Map.of(),
                                OptionalLong.empty(),
                                Optional.empty())))
        .toList();
  }

  public List<JobSpec> jobs() {
    return jobs;
  }

  private void coordinate() {
    List<Thread> watchers = new ArrayList<>();
    for (JobSpec node : jobs) {
      attempt(
          node,
          () ->
              start(node)
                  .ifPresent(
                      task -> {
                        if (node.trigger() instanceof Trigger.Every) {
                          Thread watcher =
                              new Thread(
                                  () -> attempt(node, task::await),
                                  "medallion watcher of " + node.name());
                          watchers.add(watcher);
                          watcher.start();
                          if (feedsALookup(node)) {
                            awaitCatchingUp(task);
                          }
                        } else {
                          task.await();
                        }
                      }));
    }
    watchers.forEach(Uninterruptibles::joinUninterruptibly);
  }

  /**
   * Whether a join reads this table or one made from it, and would miss what it has yet to read.
   */
  private boolean feedsALookup(JobSpec node) {
    Set<String> fed = graph.from(node).stream().map(JobSpec::name).collect(Collectors.toSet());
    return jobs.stream().flatMap(other -> other.lookups().stream()).anyMatch(fed::contains);
  }

  private static void awaitCatchingUp(JobTask task) {
    while (task.status().state() == JobStatus.State.RUNNING
        && task.status().backlog().orElse(1) > 0) {
      Uninterruptibles.sleepUninterruptibly(Duration.ofMillis(100));
    }
  }

  private Optional<JobTask> start(JobSpec node) {
    synchronized (starting) {
      if (abandoned.contains(node.name())) {
        return Optional.empty();
      }
      JobTask task = JobTask.of(node, graph.context());
      tasks.put(node.name(), task);
      lineage.started(node);
      task.start();
      return Optional.of(task);
    }
  }

  private void attempt(JobSpec node, Runnable work) {
    try {
      work.run();
    } catch (Throwable e) { // A missing class or a full heap must not pass for success.
      failures.add(
          e instanceof MedallionException own
              ? own
              : new MedallionException(
                  MedallionException.Kind.of(e), node.name() + ": " + Failures.describe(e), e));
      abandon(
          graph.context().config().settings().get(GraphReader.FAIL_FAST) ? jobs : graph.from(node));
      if (jobs.stream()
          .anyMatch(
              other ->
                  other.trigger() instanceof Trigger.Every && !abandoned.contains(other.name()))) {
        LOG.error("{} The jobs that do not depend on it go on.", Failures.describe(e));
      }
    }
    lineage.observe(statuses());
  }

  private void abandon(List<JobSpec> some) {
    some.forEach(node -> abandoned.add(node.name()));
    List<Thread> stops;
    synchronized (starting) {
      stops =
          some.stream()
              .map(node -> tasks.get(node.name()))
              .filter(Objects::nonNull)
              .map(task -> new Thread(task::stop, "medallion stop"))
              .toList();
    }
    stops.forEach(Thread::start);
    stops.forEach(Uninterruptibles::joinUninterruptibly);
  }
}
