package dev.medallion.framework.internal.job;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.failsafe.CircuitBreaker;
import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.Engine;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.JobStatus.State;
import dev.medallion.framework.LoadException;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.Target;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.metrics.JobMeters;
import dev.medallion.framework.internal.source.MirrorsOffsets;
import dev.medallion.framework.internal.source.SchemaChangedException;
import dev.medallion.internal.Failures;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.TreeMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import java.util.function.Supplier;
import org.apache.spark.sql.streaming.StreamingQuery;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps one job's query running. A transient failure restarts the query from its checkpoint, and
 * every start asks the target what it holds, so an unknown outcome is looked up first.
 */
public final class JobSupervisor implements Engine.JobExecution {

  private enum Ending {
    DONE,
    FAILED_AFTER_PROGRESS
  }

  private static final Logger LOG = LoggerFactory.getLogger(JobSupervisor.class);
  private static final Duration GRACE = Duration.ofSeconds(20);

  /** So many restarts for new columns in a row, with no batch between them, count as no failure. */
  private static final int MOST_SCHEMA_RESTARTS = 10;

  private final String name;
  private final RunContext context;
  private final RetryPolicies retries;
  private final JobMeters meters;
  private final StallDetector stalls;
  private final Semaphore betweenBatches = new Semaphore(1, true);
  private final CountDownLatch stopping = new CountDownLatch(1);
  private final CountDownLatch ended = new CountDownLatch(1);
  private final AtomicReference<State> state = new AtomicReference<>(State.WAITING);
  private volatile @Nullable StreamingQuery query;
  private volatile @Nullable Thread thread;
  private volatile @Nullable CircuitBreaker<Object> breaker;
  private volatile @Nullable MedallionException failure;
  private volatile @Nullable Exception lastFailure;
  private volatile @Nullable WriterLock lock;
  private final AtomicLong busyNanos = new AtomicLong();
  private volatile MirrorsOffsets.Mirror mirror = MirrorsOffsets.Mirror.NONE;
  private int schemaRestarts;

  public JobSupervisor(String name, RunContext context) {
    this.name = name;
    this.context = context;
    this.retries = new RetryPolicies(context.config());
    this.meters = new JobMeters(name, context);
    this.stalls = new StallDetector(context);
  }

  /**
   * Launches the query here, so that the caller hears at once of what cannot be mended by waiting.
   */
  @Override
  public void start(BaseStreamingJob job, Function<Engine.JobAttempt, StreamingQuery> template) {
    Engine.JobDefinition definition = Engine.JobDefinition.of(job);
    Supplier<StreamingQuery> launch =
        () ->
            template.apply(
                new BatchRunner(
                    Engine.JobDefinition.of(job),
                    betweenBatches,
                    this::report,
                    () -> mirrorOf(definition.source())));
    if (!state.compareAndSet(State.WAITING, State.RUNNING)) {
      throw new IllegalStateException(name + " has already been started.");
    }
    meters.follow(() -> Objects.requireNonNull(state.get()), this::isBreakerOpen);
    try {
      if (!(job instanceof WriterLock.UnderPipelineLock)) {
        WriterLock own = WriterLock.ofJob(name, context);
        lock = own;
        own.whenLost(this::abort);
      }
      query = retries.get(name, JobSupervisor::isSourceDatabaseOutage, launch::get);
    } catch (Throwable e) { // A missing class or a full heap is the job's failure too.
      if (!isSinkOutage(e)) {
        throw fail(e);
      }
    }
    // An endless job outlasts its sink's outage, at the pace of a circuit breaker.
    boolean outlasts =
        definition.trigger() instanceof Trigger.Every
            && definition.target() instanceof Target.External;
    breaker = outlasts ? retries.breaker(name) : null;
    Thread watcher = new Thread(() -> supervise(launch), "medallion " + name);
    thread = watcher;
    watcher.start();
  }

  /** Starts with the first query, once the source is known to answer, and outlasts restarts. */
  private MirrorsOffsets.Mirror mirrorOf(Source source) {
    if (mirror == MirrorsOffsets.Mirror.NONE && source.extractor() instanceof MirrorsOffsets own) {
      mirror = own.mirror(name, source.settings(), context);
    }
    return mirror;
  }

  private void report(Map<String, Long> counts, Duration took) {
    LOG.info("Committed in {} ms: {}", took.toMillis(), new TreeMap<>(counts));
    busyNanos.addAndGet(took.toNanos());
    meters.recordBatch(counts, took);
    state.compareAndSet(State.RETRYING, State.RUNNING);
    Optional.ofNullable(breaker).ifPresent(CircuitBreaker::recordSuccess);
  }

  private void abort(MedallionException cause) {
    failure = cause;
    stop();
  }

  @Override
  public void stop() {
    stopping.countDown();
    Thread watcher = thread;
    if (watcher == null || ended.getCount() == 0) {
      return;
    }
    // A batch that outlasts the grace is cut short, which is as safe as any crash.
    if (!Uninterruptibles.tryAcquireUninterruptibly(betweenBatches, GRACE)) {
      LOG.warn("{}: its batch did not finish in time, and will be repeated.", name);
    }
    watcher.interrupt();
    Uninterruptibles.joinUninterruptibly(watcher);
  }

  @Override
  public void await() {
    if (state.get() == State.WAITING) {
      throw new IllegalStateException(name + " has not been started.");
    }
    try {
      ended.await();
    } catch (InterruptedException e) {
      stop();
      Thread.currentThread().interrupt();
    }
    if (failure != null) {
      throw failure;
    }
  }

  @Override
  public JobStatus status() {
    StreamingQuery running = query;
    State now = Objects.requireNonNull(state.get());
    return new JobStatus(
        name,
        now,
        meters.batches(),
        meters.counts(),
        running == null ? OptionalLong.empty() : StreamingQueries.backlog(running),
        // A failure shows only with its state: a running job that has one counts as stalled.
        now == State.RUNNING
            ? stalls.look(running, meters.batches())
            : Optional.ofNullable(now == State.RETRYING ? lastFailure : failure)
                .map(Failures::describe));
  }

  @Override
  public Engine.JobActivity activity() {
    return new Engine.JobActivity(
        Duration.ofNanos(busyNanos.get()), Optional.ofNullable(lastFailure));
  }

  private void supervise(Supplier<StreamingQuery> launch) {
    JobLog.enter(name, context);
    try {
      boolean done = false;
      while (!done && !isStopping()) {
        done = round(launch) == Ending.DONE;
      }
      end(isStopping() ? State.STOPPED : State.FINISHED);
    } catch (Throwable e) { // Even an OutOfMemoryError must reach whoever waits for the job.
      if (isStopping()) {
        end(State.STOPPED);
      } else {
        fail(e);
      }
    }
  }

  /** One set of attempts. Progress earns a new set, so that rare failures never add up. */
  private Ending round(Supplier<StreamingQuery> launch) {
    try {
      return retries.get(name, () -> attempt(launch));
    } catch (RuntimeException e) {
      if (breaker != null && isSinkOutage(e)) {
        return Ending.FAILED_AFTER_PROGRESS;
      }
      throw e;
    }
  }

  private Ending attempt(Supplier<StreamingQuery> launch) throws Exception {
    CircuitBreaker<Object> guard = breaker;
    while (guard != null && !guard.tryAcquirePermit()) {
      Thread.sleep(guard.getRemainingDelay().toMillis() + 1);
    }
    long before = meters.batches();
    try {
      StreamingQuery running = query == null ? launch.get() : query;
      query = running;
      state.set(State.RUNNING);
      if (!isStopping()) {
        running.awaitTermination();
      }
      return Ending.DONE;
    } catch (Exception e) {
      if (isStopping()) {
        return Ending.DONE;
      }
      query = null;
      if (MedallionException.Kind.of(e) == MedallionException.Kind.INVALID) {
        throw e;
      }
      schemaRestarts = meters.batches() > before ? 0 : schemaRestarts;
      if (SchemaChangedException.isIn(e) && ++schemaRestarts <= MOST_SCHEMA_RESTARTS) {
        LOG.info("The columns of its source have changed, so it restarts.");
        Optional.ofNullable(guard).ifPresent(CircuitBreaker::recordSuccess);
        return Ending.FAILED_AFTER_PROGRESS;
      }
      lastFailure = e;
      state.set(State.RETRYING);
      meters.countRetry();
      Optional.ofNullable(guard).ifPresent(CircuitBreaker::recordFailure);
      if (meters.batches() > before && retries.allowsAny()) {
        LOG.warn("{}: {} Trying again.", name, Failures.describe(e));
        return Ending.FAILED_AFTER_PROGRESS;
      }
      throw e;
    }
  }

  private void end(State last) {
    Thread.interrupted();
    try {
      StreamingQuery running = query;
      if (running != null) {
        running.stop();
      }
    } catch (TimeoutException e) {
      LOG.warn("{}: its query did not stop.", name);
    } finally {
      mirror.close();
      Optional.ofNullable(lock).ifPresent(WriterLock::close);
      State reached = failure == null ? last : State.FAILED;
      state.set(reached);
      meters.end(reached);
      ended.countDown();
    }
  }

  private MedallionException fail(Throwable cause) {
    MedallionException explained =
        new MedallionException(
            MedallionException.Kind.of(cause),
            name + ": " + FailureExplainer.explain(name, cause, context.config()),
            cause);
    LOG.debug("{} failed.", name, cause);
    failure = explained;
    end(State.FAILED);
    return explained;
  }

  /** A breaker that is letting a trial through has not closed yet. */
  private boolean isBreakerOpen() {
    CircuitBreaker<Object> guard = breaker;
    return guard != null && !guard.isClosed();
  }

  private boolean isStopping() {
    return stopping.getCount() == 0;
  }

  private static boolean isSinkOutage(Throwable failure) {
    return Failures.find(failure, LoadException.class)
        .filter(load -> load.kind() != MedallionException.Kind.INVALID)
        .isPresent();
  }

  /** Unlike Kafka's and S3's clients, a JDBC driver tries only once by itself. */
  private static boolean isSourceDatabaseOutage(Throwable failure) {
    return !isSinkOutage(failure)
        && Failures.find(failure, java.sql.SQLException.class).isPresent();
  }
}
