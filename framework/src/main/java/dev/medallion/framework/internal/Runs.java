package dev.medallion.framework.internal;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.ExecutionMetrics;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.PipelineResult;
import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.internal.job.Counts;
import dev.medallion.framework.internal.rules.Verdicts;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/** Turns a run into a {@link PipelineResult} and metrics. */
public final class Runs {
  private Runs() {}

  /** Runs {@code work}, which hands over counts of what it commits. */
  public static PipelineResult measure(
      ExecutionContext context, Consumer<Consumer<Map<String, Long>>> work) {
    Map<String, Long> counts = new HashMap<>();
    Optional<RuntimeException> failure = Optional.empty();
    Timer.Sample sample = Timer.start(context.metrics());
    try {
      work.accept(more -> more.forEach((what, records) -> counts.merge(what, records, Long::sum)));
    } catch (MedallionException | InvalidSettingsException e) {
      failure = Optional.of(e);
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      failure = Optional.of(new MedallionException(Failures.kindOf(e), Failures.describe(e), e));
    }
    Timer timer =
        context
            .metrics()
            .timer(
                "medallion.pipeline.duration",
                Tags.of("outcome", failure.isEmpty() ? "success" : "failure"));
    ExecutionMetrics metrics =
        new ExecutionMetrics(
            counts.getOrDefault(Counts.READ, 0L),
            counts.getOrDefault(Counts.WRITTEN, 0L),
            counts.getOrDefault(Verdicts.REJECTED, 0L)
                + counts.getOrDefault(Counts.DEAD_LETTERS, 0L),
            Duration.ofNanos(sample.stop(timer)),
            failure.stream().flatMap(cause -> Failures.describe(cause).lines()).toList());
    return failure
        .<PipelineResult>map(cause -> new PipelineResult.Failure(cause, metrics))
        .orElseGet(() -> new PipelineResult.Success(metrics));
  }
}
