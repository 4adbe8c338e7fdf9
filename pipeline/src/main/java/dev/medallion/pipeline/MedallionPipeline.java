package dev.medallion.pipeline;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.Pipeline;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.PipelineResult;
import dev.medallion.framework.internal.job.RunMetrics;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.pipeline.internal.status.PipelineMonitor;
import java.util.HashMap;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Every table, publication and flow of the context's configuration, on the caller's own session.
 *
 * <pre>{@code
 * PipelineConfig config = PipelineConfig.read(Path.of("taxi.conf"));
 * PipelineResult result = MedallionPipeline.availableNow().run(ExecutionContext.of(spark, config));
 * }</pre>
 *
 * <p>The metrics count as extracted what bronze tables and flows read, and as loaded what every job
 * but bronze wrote.
 */
public final class MedallionPipeline implements Pipeline {
  private final UnaryOperator<PipelineConfig> adjustment;

  private final @Nullable StatusServer server;

  private MedallionPipeline(
      UnaryOperator<PipelineConfig> adjustment, @Nullable StatusServer server) {
    this.adjustment = adjustment;
    this.server = server;
  }

  /** Runs each job by its own trigger. Interrupting the thread stops the jobs cleanly. */
  public static MedallionPipeline asConfigured() {
    return new MedallionPipeline(config -> config, null);
  }

  /** Runs each job, in order, over what is there now. */
  public static MedallionPipeline availableNow() {
    return new MedallionPipeline(PipelineConfig::availableNow, null);
  }

  /**
   * The same pipeline, shown on the server's page. Its metrics go to {@link StatusServer#metrics()}
   * in place of the context's registry.
   */
  public MedallionPipeline servedBy(StatusServer other) {
    return new MedallionPipeline(adjustment, other);
  }

  @Override
  public PipelineResult run(ExecutionContext given) {
    ExecutionContext execution = server == null ? given : given.withMetrics(server.metrics());
    return RunMetrics.measure(
        execution,
        counts -> {
          PipelineGraph graph =
              PipelineGraph.open(
                  new ExecutionContext(
                      execution.spark(),
                      adjustment.apply(execution.config()),
                      execution.vault(),
                      execution.metrics(),
                      execution.traceId()));
          PipelineRunner runner = new PipelineRunner(graph, graph.jobs());
          try (PipelineMonitor ignored =
              server == null
                  ? new PipelineMonitor(graph.context(), runner, PipelineMonitor.INTERVAL)
                  : server.show(graph.context(), runner)) {
            runner.run();
          } finally {
            runner.statuses().forEach(status -> counts.accept(forMetrics(status)));
          }
        });
  }

  private static Map<String, Long> forMetrics(JobStatus status) {
    Map<String, Long> counts = new HashMap<>(status.counts());
    if (status.name().startsWith("bronze.")) {
      counts.remove(CountNames.WRITTEN);
    } else if (!status.name().startsWith("flows.")) {
      counts.remove(CountNames.READ);
    }
    return counts;
  }
}
