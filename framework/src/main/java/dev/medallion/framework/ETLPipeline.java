package dev.medallion.framework;

import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.flow.Flow;
import dev.medallion.framework.internal.flow.FlowJob;
import dev.medallion.framework.internal.metrics.RunMetrics;
import dev.medallion.framework.internal.transform.Rules;
import dev.medallion.framework.internal.transform.steps.Steps;
import dev.medallion.internal.MessageText;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiFunction;

/**
 * An extractor, transformers and a loader. It runs on the same code as the flows of a pipeline
 * file, and what it rejects goes to the table {@code quarantine/NAME} under the storage.
 *
 * <pre>{@code
 * PipelineResult result = ETLPipeline.batch("totals", source, List.of(step), sink).run(context);
 * }</pre>
 */
public final class ETLPipeline implements Pipeline {
  private final BiFunction<PipelineConfig, ProblemCollector, Optional<Flow>> definition;

  private ETLPipeline(BiFunction<PipelineConfig, ProblemCollector, Optional<Flow>> definition) {
    this.definition = definition;
  }

  /** Reads all of the source at each run. */
  public static ETLPipeline batch(String name, Source source, List<Step> steps, Sink sink) {
    return of(name, Flow.Mode.BATCH, source, steps, sink);
  }

  /** Goes on from its checkpoint, for as long as the configuration's trigger says. */
  public static ETLPipeline streaming(String name, Source source, List<Step> steps, Sink sink) {
    return of(name, Flow.Mode.STREAMING, source, steps, sink);
  }

  /** The flow that the context's configuration has under {@code flows.NAME}. */
  public static ETLPipeline flow(String name) {
    return new ETLPipeline(
        (config, problems) -> {
          Map<String, Settings> flows = config.settings().get(Flow.FLOWS);
          Settings settings = flows.get(name);
          if (settings == null) {
            throw config.settings().invalid(Flow.FLOWS, MessageText.notOneOf(name, flows.keySet()));
          }
          return Flow.read(name, settings, config, problems);
        });
  }

  private static ETLPipeline of(
      String name, Flow.Mode mode, Source source, List<Step> steps, Sink sink) {
    Steps fixed = new Steps(List.copyOf(steps), true);
    return new ETLPipeline(
        (config, problems) -> {
          problems.add(source.validate().and(sink.validate(config)));
          return Optional.of(
              new Flow(
                  name,
                  mode,
                  source,
                  Rules.read(Settings.of(Map.of()), problems),
                  fixed,
                  sink,
                  config.trigger()));
        });
  }

  /** Interrupting the thread stops a streaming pipeline after its present batch. */
  @Override
  public PipelineResult run(ExecutionContext execution) {
    return RunMetrics.measure(
        execution,
        counts -> {
          RunContext context = RunContext.start(execution);
          ProblemCollector problems = new ProblemCollector();
          Optional<Flow> read = definition.apply(execution.config(), problems);
          read.ifPresent(flow -> flow.analyze(context.forValidation(Map.of()), problems));
          problems.result().orThrow();
          Flow flow = read.orElseThrow();
          if (flow.mode() == Flow.Mode.BATCH) {
            counts.accept(flow.runOnce(context));
            return;
          }
          FlowJob job = new FlowJob(flow, context);
          try {
            job.start();
            job.awaitTermination();
          } finally {
            counts.accept(job.status().counts());
          }
        });
  }
}
