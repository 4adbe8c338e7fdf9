package dev.medallion.framework;

import java.util.List;
import java.util.Optional;

/**
 * An extractor, transformers and a loader. It runs on the same code as the flows of a pipeline
 * file, and what it rejects goes to the table {@code quarantine/NAME} under the storage.
 *
 * <pre>{@code
 * PipelineResult result = ETLPipeline.batch("totals", source, List.of(step), sink).run(context);
 * }</pre>
 */
public final class ETLPipeline implements Pipeline {
  private final String name;
  private final Optional<Engine.FlowDefinition> definition;

  private ETLPipeline(String name, Optional<Engine.FlowDefinition> definition) {
    this.name = name;
    this.definition = definition;
  }

  /** Reads all of the source at each run. */
  public static ETLPipeline batch(String name, Source source, List<Step> steps, Sink sink) {
    return new ETLPipeline(
        name, Optional.of(new Engine.FlowDefinition(false, source, List.copyOf(steps), sink)));
  }

  /** Goes on from its checkpoint, for as long as the configuration's trigger says. */
  public static ETLPipeline streaming(String name, Source source, List<Step> steps, Sink sink) {
    return new ETLPipeline(
        name, Optional.of(new Engine.FlowDefinition(true, source, List.copyOf(steps), sink)));
  }

  /** The flow that the context's configuration has under {@code flows.NAME}. */
  public static ETLPipeline flow(String name) {
    return new ETLPipeline(name, Optional.empty());
  }

  /** Interrupting the thread stops a streaming pipeline after its present batch. */
  @Override
  public PipelineResult run(ExecutionContext execution) {
    return Engine.get().runFlow(name, definition, execution);
  }
}
