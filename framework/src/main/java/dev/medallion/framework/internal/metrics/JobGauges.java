package dev.medallion.framework.internal.metrics;

import dev.medallion.framework.JobStatus;
import dev.medallion.framework.RunContext;
import dev.medallion.internal.MessageText;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import java.util.function.Supplier;

/**
 * Gauges that pass from one run to the next. A registry keeps the first gauge of a name for ever,
 * which would go on showing a run that has ended, and keep it in memory.
 */
public record JobGauges(MeterRegistry registry, Tags tags) {
  /** The gauges of one job. */
  public static JobGauges of(String job, RunContext context) {
    return new JobGauges(context.metrics(), RecordMeters.tags(context.config().id(), job));
  }

  /** Shows {@code value}, in place of whatever the gauge has shown. */
  public void show(Metric metric, Supplier<Number> value) {
    synchronized (registry) {
      remove(metric);
      metric.gauge(registry, tags, value);
    }
  }

  /** Shows a job's state as one gauge for each state, of which one is 1. */
  public void showState(Supplier<JobStatus.State> state) {
    for (JobStatus.State each : JobStatus.State.values()) {
      new JobGauges(registry, tags.and("state", MessageText.kebab(each)))
          .show(Metric.JOB_STATE, () -> state.get() == each ? 1 : 0);
    }
  }

  /** Moves a gauge that several runs share. */
  public void add(Metric metric, int amount) {
    synchronized (registry) {
      double sum =
          amount
              + registry.find(metric.id()).tags(tags).gauges().stream()
                  .mapToDouble(gauge -> gauge.value())
                  .sum();
      show(metric, () -> sum);
    }
  }

  public void remove(Metric metric) {
    registry.find(metric.id()).tags(tags).gauges().forEach(registry::remove);
  }
}
