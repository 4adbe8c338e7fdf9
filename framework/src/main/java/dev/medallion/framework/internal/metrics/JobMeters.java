package dev.medallion.framework.internal.metrics;

import dev.medallion.framework.JobStatus;
import dev.medallion.framework.RunContext;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * What a job has counted in this run, for its status and for the caller's metrics. Making one
 * registers nothing, since a job is also made just to look at its checkpoint.
 */
public final class JobMeters {

  private final MeterRegistry registry;
  private final Tags tags;
  private final JobGauges gauges;
  private final AtomicLong batches = new AtomicLong();
  private final Map<String, Long> counts = new ConcurrentSkipListMap<>();

  public JobMeters(String job, RunContext context) {
    this.registry = context.metrics();
    this.gauges = JobGauges.of(job, context);
    this.tags = gauges.tags();
  }

  /**
   * Registers the job's meters at zero. Prometheus sees no increase in a counter's first value.
   *
   * @param own the dispositions and rules that this job can count, beside what any job can
   */
  public void declare(List<String> own) {
    Stream.concat(RecordMeters.COMMON.stream(), own.stream())
        .forEach(what -> RecordMeters.counter(registry, tags, what));
    batchTime();
    retries();
    gauges.show(Metric.BREAKER_OPEN, () -> 0);
  }

  public void follow(Supplier<JobStatus.State> state, BooleanSupplier breakerIsOpen) {
    declare(List.of());
    gauges.showState(state);
    gauges.show(Metric.BREAKER_OPEN, () -> breakerIsOpen.getAsBoolean() ? 1 : 0);
  }

  /** Leaves gauges that no longer refer to the job. */
  public void end(JobStatus.State last) {
    gauges.showState(() -> last);
    gauges.show(Metric.BREAKER_OPEN, () -> 0);
  }

  public void recordBatch(Map<String, Long> more, Duration took) {
    batchTime().record(took);
    RecordMeters.add(registry, tags, more);
    more.forEach((what, records) -> counts.merge(what, records, Long::sum));
    batches.incrementAndGet();
  }

  public void countRetry() {
    retries().increment();
  }

  public long batches() {
    return batches.get();
  }

  public Map<String, Long> counts() {
    return new TreeMap<>(counts);
  }

  private Timer batchTime() {
    return Metric.BATCH_DURATION.timer(
        registry, tags, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 900);
  }

  private Counter retries() {
    return Metric.RETRIES.counter(registry, tags);
  }
}
