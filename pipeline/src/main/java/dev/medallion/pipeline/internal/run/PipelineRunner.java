package dev.medallion.pipeline.internal.run;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.source.FollowsLog;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.framework.internal.transform.steps.RowStep;
import dev.medallion.internal.Failures;
import dev.medallion.pipeline.internal.catalog.CatalogSync;
import dev.medallion.pipeline.internal.graph.GraphReader;
import dev.medallion.pipeline.internal.graph.JobRenames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.RunRecorder;
import dev.medallion.pipeline.internal.lineage.RunLineage;
import dev.medallion.pipeline.internal.maintenance.PeriodicVacuum;
import dev.medallion.pipeline.internal.status.JobWatchdog;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Starts each job once those that it depends on have finished or, if they are endless, have
 * started. Independent jobs run side by side. A job that fails takes with it only those that depend
 * on it.
 */
public final class PipelineRunner {

  /**
   * Some of the runner's jobs. A phase begins only if all the jobs of the one before have finished.
   *
   * @param context says where their tables and checkpoints lie
   * @param then what to do once they have all finished
   */
  public record Phase(List<JobSpec> jobs, RunContext context, Runnable then) {
    public Phase(List<JobSpec> jobs, RunContext context) {
      this(jobs, context, () -> {});
    }
  }

  private static final Logger LOG = LoggerFactory.getLogger(PipelineRunner.class);

  /**
   * How many jobs may be starting or backfilling. Each keeps a core of the driver busy, and a batch
   * in the cache.
   */
  private static final int SIDE_BY_SIDE =
      Math.min(8, Math.max(2, Runtime.getRuntime().availableProcessors()));

  private final PipelineGraph graph;
  private final List<JobSpec> jobs;
  private final Map<String, JobTask> tasks = new ConcurrentHashMap<>();
  private final Set<String> abandoned = ConcurrentHashMap.newKeySet();
  private final List<RuntimeException> failures = new CopyOnWriteArrayList<>();
  private final Map<String, Object> starting = new ConcurrentHashMap<>();
  private final RunLineage lineage;
  private final String command;
  private volatile Optional<RunRecorder> history = Optional.empty();

  /** A runner of {@code jobs}, which are some or all of the graph's. */
  public PipelineRunner(PipelineGraph graph, List<JobSpec> jobs) {
    this(graph, jobs, "run");
  }

  /** The same for another command, which the history then names. */
  public PipelineRunner(PipelineGraph graph, List<JobSpec> jobs, String command) {
    this.command = command;
    this.graph = graph;
    this.jobs = graph.jobs().stream().filter(jobs::contains).toList();
    this.lineage = new RunLineage(graph, this.jobs);
  }

  /** Takes the pipeline's lock, runs until every job has ended, and throws if one failed. */
  public void run() {
    // Only a file of batch flows can be without a checkpoint root, and so without a place for the
    // lock.
    if (new ProblemCollector().attempt(graph.context().config()::checkpoints).isEmpty()) {
      runWithoutLock(List.of(new Phase(jobs, graph.context())));
      return;
    }
    try (WriterLock lock = WriterLock.ofPipeline(graph.context())) {
      recorded(() -> prepareAndRun(lock));
    }
  }

  private void prepareAndRun(WriterLock lock) {
    RebuildStaging staging = new RebuildStaging(graph.context());
    staging.finishSwap();
    staging.read().ifPresent(unfinished -> LOG.warn(unfinished.explain()));
    RebuildMarker.refuseIfPresent(graph.context());
    PendingErasure.problem(graph.context()).ifPresent(LOG::warn);
    try (PeriodicVacuum ignored = new PeriodicVacuum(graph)) {
      runPhases(lock, List.of(new Phase(jobs, graph.context())));
    }
  }

  /** As {@link #run}, for a caller that has the lock. */
  public void runHolding(WriterLock lock) {
    runHolding(lock, List.of(new Phase(jobs, graph.context())));
  }

  public void runHolding(WriterLock lock, List<Phase> phases) {
    recorded(() -> runPhases(lock, phases));
  }

  private void recorded(Runnable work) {
    RunRecorder recorder = new RunRecorder(graph.context(), command, jobs);
    history = Optional.of(recorder);
    try (JobWatchdog ignored = new JobWatchdog(graph.context(), this::statuses)) {
      work.run();
    } catch (Throwable e) { // Scala throws checked exceptions without declaring them.
      recorder.ended(Optional.of(e));
      throw e;
    }
    recorder.ended(Optional.empty());
  }

  private void runPhases(WriterLock lock, List<Phase> phases) {
    lock.whenLost(
        lost -> {
          failures.add(lost);
          stop();
        });
    JobRenames renames = new JobRenames(graph);
    renames.apply();
    renames.refuseUndeclared(jobs);
    try (CatalogSync ignored = CatalogSync.start(graph, this::statuses).orElse(null)) {
      runWithoutLock(phases);
    }
  }

  /** For jobs that write nothing which the lock guards. */
  public void runWithoutLock(List<Phase> phases) {
    Thread coordinator = new Thread(() -> coordinate(phases), "medallion runner");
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
    return jobs.stream().map(this::status).toList();
  }

  public JobStatus status(JobSpec job) {
    JobTask task = tasks.get(job.name());
    return task == null
        ? new JobStatus(
            job.name(),
            JobStatus.State.WAITING,
            0,
            Map.of(),
            OptionalLong.empty(),
            Optional.empty())
        : task.status();
  }

  public PipelineGraph graph() {
    return graph;
  }

  public List<JobSpec> jobs() {
    return jobs;
  }

  private void coordinate(List<Phase> phases) {
    for (Phase phase : phases) {
      List<FollowsLog.Hold> logs = holdLogs(phase);
      try {
        coordinate(phase);
      } finally {
        logs.forEach(FollowsLog.Hold::close);
      }
      if (!failures.isEmpty()
          || phase.jobs().stream().anyMatch(node -> abandoned.contains(node.name()))) {
        return;
      }
      try {
        phase.then().run();
      } catch (Throwable e) {
        // Scala throws checked exceptions without declaring them.
        failures.add(
            e instanceof MedallionException own
                ? own
                : new MedallionException(MedallionException.Kind.of(e), Failures.describe(e), e));
        return;
      }
    }
  }

  /** Tables that share a database's log read it once, even where they take turns to run. */
  private static List<FollowsLog.Hold> holdLogs(Phase phase) {
    return phase.jobs().stream()
        .flatMap(job -> job.origin().stream())
        .flatMap(
            source ->
                source.extractor() instanceof FollowsLog log
                    ? Stream.of(log.hold(source.settings(), phase.context()))
                    : Stream.empty())
        .toList();
  }

  private void coordinate(Phase phase) {
    List<Thread> watchers = new CopyOnWriteArrayList<>();
    ExecutorService workers =
        Executors.newFixedThreadPool(SIDE_BY_SIDE, work -> new Thread(work, "medallion runner"));
    Map<String, CompletableFuture<?>> ready = new HashMap<>();
    for (JobSpec node : phase.jobs()) {
      CompletableFuture<?>[] before =
          ready.keySet().stream()
              .filter(waitsFor(node))
              .map(ready::get)
              .toArray(CompletableFuture<?>[]::new);
      ready.put(
          node.name(),
          CompletableFuture.allOf(before)
              .thenRunAsync(
                  () ->
                      attempt(
                          node,
                          () ->
                              start(node, phase.context())
                                  .ifPresent(task -> follow(node, task, watchers))),
                  workers));
    }
    ready.values().forEach(CompletableFuture::join);
    workers.shutdown();
    watchers.forEach(Uninterruptibles::joinUninterruptibly);
  }

  /**
   * Only a table is known to touch nothing but its inputs. Any other job may meet an earlier one in
   * a database or a folder.
   */
  private static Predicate<String> waitsFor(JobSpec node) {
    boolean contained =
        node instanceof TableSpec && node.steps().stream().allMatch(RowStep::readsOnlyItsRows);
    return earlier -> !contained || node.after().contains(earlier);
  }

  private void follow(JobSpec node, JobTask task, List<Thread> watchers) {
    if (!(node.trigger() instanceof Trigger.Every)) {
      task.await();
      return;
    }
    Thread watcher =
        new Thread(() -> attempt(node, task::await), "medallion watcher of " + node.name());
    watchers.add(watcher);
    watcher.start();
    if (feedsALookup(node)) {
      awaitCatchingUp(task);
    }
  }

  private Object startLock(JobSpec node) {
    return starting.computeIfAbsent(node.name(), name -> new Object());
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

  private Optional<JobTask> start(JobSpec node, RunContext context) {
    synchronized (startLock(node)) {
      if (abandoned.contains(node.name())) {
        return Optional.empty();
      }
      JobTask task = JobTask.of(node, context);
      tasks.put(node.name(), task);
      lineage.started(node);
      history.ifPresent(recorder -> recorder.follow(node, task::status, task::activity));
      task.start();
      return Optional.of(task);
    }
  }

  private void attempt(JobSpec node, Runnable work) {
    try {
      work.run();
    } catch (Throwable e) { // A missing class or a full heap must not pass for success.
      history.ifPresent(recorder -> recorder.failed(node, e));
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
    List<Thread> stops = new ArrayList<>();
    for (JobSpec node : some) {
      synchronized (startLock(node)) {
        Optional.ofNullable(tasks.get(node.name()))
            .ifPresent(task -> stops.add(new Thread(task::stop, "medallion stop")));
      }
    }
    stops.forEach(Thread::start);
    stops.forEach(Uninterruptibles::joinUninterruptibly);
  }
}
