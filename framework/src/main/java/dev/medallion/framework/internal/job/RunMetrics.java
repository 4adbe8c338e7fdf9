package dev.medallion.framework.internal.job;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.ExecutionMetrics;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.PipelineResult;
import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.metrics.JobGauges;
import dev.medallion.framework.internal.metrics.Metric;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.Failures;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/** Turns a run into a {@link PipelineResult} and metrics. */
public final class RunMetrics {

  private RunMetrics() {}

  /** Runs {@code work} as an active pipeline, and times it by its outcome. */
  public static void count(MeterRegistry registry, String pipeline, Runnable work) {
    JobGauges gauges = new JobGauges(registry, Tags.of("pipeline", pipeline));
    Timer success = duration(registry, gauges.tags().and("outcome", "success"));
    Timer outcome = duration(registry, gauges.tags().and("outcome", "failure"));
    Timer.Sample sample = Timer.start(registry);
    gauges.add(Metric.ACTIVE_PIPELINES, 1);
    try {
      work.run();
      outcome = success;
    } finally {
      sample.stop(outcome);
      gauges.add(Metric.ACTIVE_PIPELINES, -1);
    }
  }

  /** Runs {@code work}, which hands over counts of what it commits. */
  public static PipelineResult measure(
      ExecutionContext context, Consumer<Consumer<Map<String, Long>>> work) {
    Map<String, Long> counts = new HashMap<>();
    Optional<RuntimeException> failure = Optional.empty();
    long began = System.nanoTime();
    try {
      count(
          context.metrics(),
          context.config().withoutInvalidValues().id(),
          () ->
              work.accept(
                  more -> more.forEach((what, records) -> counts.merge(what, records, Long::sum))));
    } catch (MedallionException | InvalidSettingsException e) {
      failure = Optional.of(e);
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      failure =
          Optional.of(
              new MedallionException(MedallionException.Kind.of(e), Failures.describe(e), e));
    }
    ExecutionMetrics metrics =
        new ExecutionMetrics(
            counts.getOrDefault(CountNames.READ, 0L),
            counts.getOrDefault(CountNames.WRITTEN, 0L),
            counts.getOrDefault(Dispositions.REJECTED, 0L)
                + counts.getOrDefault(CountNames.DEAD_LETTERS, 0L),
            Duration.ofNanos(System.nanoTime() - began),
            failure.stream().flatMap(cause -> Failures.describe(cause).lines()).toList());
    return failure
        .<PipelineResult>map(cause -> new PipelineResult.Failure(cause, metrics))
        .orElseGet(() -> new PipelineResult.Success(metrics));
  }

  private static Timer duration(MeterRegistry registry, Tags tags) {
    return Metric.PIPELINE_DURATION.timer(
        registry, tags, 1, 5, 15, 30, 60, 300, 900, 1800, 3600, 14_400, 86_400);
  }
}
