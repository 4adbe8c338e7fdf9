package dev.medallion.pipeline.internal.status;

import com.google.common.collect.Comparators;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.checkpoint.JobProgress;
import dev.medallion.framework.internal.metrics.JobGauges;
import dev.medallion.framework.internal.metrics.JobMeters;
import dev.medallion.framework.internal.metrics.Metric;
import dev.medallion.framework.internal.table.JobSpec;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps the lag, the freshness and the retention headroom of one running job. */
public final class JobMonitor {
  private static final Logger LOG = LoggerFactory.getLogger(JobMonitor.class);

  /** A reading older than this belongs to a source that has stopped answering. */
  private static final Duration TRUSTED = Duration.ofSeconds(15);

  /** The last time that the job's wait could be told, and what it was then. */
  private record Known(Instant time, Duration waited) {}

  private final JobSpec node;

  private final RunContext context;
  private final Supplier<JobStatus> status;
  private final Optional<Duration> target;
  private final List<JobMonitor> upstream;
  private final JobGauges gauges;
  private final Set<Metric> shown = java.util.EnumSet.noneOf(Metric.class);
  private @Nullable BacklogProbe probe;
  private boolean ended;

  private volatile @Nullable BacklogReading reading;
  private volatile Known known = new Known(Instant.now(), Duration.ZERO);

  JobMonitor(
      JobSpec node,
      RunContext context,
      Supplier<JobStatus> status,
      Optional<Duration> target,
      List<JobMonitor> upstream) {
    this.target = target;
    this.node = node;

    this.context = context;
    this.status = status;
    this.upstream = upstream;
    this.gauges = JobGauges.of(node.name(), context);
  }

  public JobSpec spec() {
    return node;
  }

  public JobStatus status() {
    return status.get();
  }

  public Optional<BacklogReading> reading() {
    return Optional.ofNullable(reading);
  }

  /**
   * The longest that a record has waited for this job, or for one that it reads from. While a
   * source cannot be asked, this grows from what was last known, so that an outage does not look
   * fresh.
   */
  public Optional<Duration> freshness() {
    Instant now = Instant.now();
    return reading()
        .map(
            last -> {
              Known then = known;
              boolean isCurrent =
                  !then.time().isBefore(last.taken()) && now.isBefore(then.time().plus(TRUSTED));
              Duration own =
                  isCurrent
                      ? then.waited()
                      : then.waited().plus(Duration.between(then.time(), now));
              return upstream.stream()
                  .flatMap(input -> input.freshness().stream())
                  .reduce(own, Comparators::max);
            });
  }

  /** Absent for a job without a freshness target. */
  public Optional<FreshnessCheck> check() {
    return target.map(wanted -> new FreshnessCheck(wanted, freshness()));
  }

  /** Whether the job is doing its work, or has done it, or waits for its turn in a backfill. */
  boolean isReady() {
    JobStatus now = status();
    boolean isStream = node.trigger() instanceof dev.medallion.framework.Trigger.Every;
    return switch (now.state()) {
      case FINISHED -> true;
      case RUNNING ->
          now.failure().isEmpty() && (!isStream || now.batches() > 0 || now.backlog().isPresent());
      case WAITING -> !isStream;
      case RETRYING, STOPPED, FAILED -> false;
    };
  }

  /** Whether the job hangs, as against failing and trying again. */
  boolean isStalled() {
    JobStatus now = status();
    return now.state() == JobStatus.State.RUNNING && now.failure().isPresent();
  }

  void begin() {
    new JobMeters(node.name(), context).declare(node.counted());
    gauges.showState(() -> status().state());
    show(Metric.FRESHNESS_TARGET_SECONDS, () -> target.map(JobMonitor::seconds));
  }

  /** Takes a reading. One thread calls this, and then {@link #disconnect}. */
  void look() {
    try {
      if (probe == null) {
        probe =
            node.checkpoint(context)
                .map(checkpoint -> new BacklogProbe(checkpoint.source(), context))
                .orElse(null);
      }
      if (probe != null) {
        accept(probe.read(JobProgress.of(node.name(), context)));
      }
    } catch (Exception e) { // The job itself reports what keeps it from its checkpoint.
      LOG.debug("{} could not be measured.", node.name(), e);
    }
  }

  void disconnect() {
    if (probe != null) {
      probe.close();
    }
  }

  /** Takes away the gauges that only a running job can keep true. */
  synchronized void end() {
    ended = true;
    shown.forEach(gauges::remove);
    JobStatus.State last = status().state();
    new JobMeters(node.name(), context)
        .end(last == JobStatus.State.WAITING ? JobStatus.State.STOPPED : last);
  }

  private synchronized void accept(BacklogReading next) {
    if (ended) {
      return;
    }
    JobStatus.State state = status().state();
    // Of a source that cannot tell its backlog, a working job with no batch in hand has read all.
    boolean isIdle =
        next.problem().isEmpty()
            && (state == JobStatus.State.RUNNING || state == JobStatus.State.FINISHED);
    Optional<Duration> waited =
        next.waited().or(() -> isIdle ? Optional.of(Duration.ZERO) : Optional.empty());
    waited.ifPresent(length -> known = new Known(next.taken(), length));
    reading = next;
    show(Metric.LAG_RECORDS, () -> reading().flatMap(BacklogReading::lag).map(Long::doubleValue));
    show(
        Metric.RETENTION_HEADROOM_SECONDS,
        () -> reading().flatMap(BacklogReading::headroom).map(JobMonitor::seconds));
    show(
        Metric.RETAINED_LOG_BYTES,
        () -> reading().flatMap(BacklogReading::retainedLogBytes).map(Long::doubleValue));
    show(Metric.FRESHNESS_SECONDS, () -> freshness().map(JobMonitor::seconds));
  }

  /** A gauge is absent while its value is unknown. */
  private void show(Metric metric, Supplier<Optional<Double>> value) {
    boolean isKnown = value.get().isPresent();
    if (isKnown && shown.add(metric)) {
      gauges.show(metric, () -> value.get().orElse(Double.NaN));
    } else if (!isKnown && shown.remove(metric)) {
      gauges.remove(metric);
    }
  }

  /** A length of time as metrics and reports give it. */
  public static double seconds(Duration length) {
    return length.toMillis() / 1000.0;
  }
}
