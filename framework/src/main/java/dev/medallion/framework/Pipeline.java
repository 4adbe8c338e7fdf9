package dev.medallion.framework;

/** Something that moves data when it is run. */
@FunctionalInterface
public interface Pipeline {
  /** Runs to the end. A failure is reported in the result, not thrown. */
  PipelineResult run(ExecutionContext context);
}
