package dev.medallion.framework;

/** How a run ended. */
public sealed interface PipelineResult {
  ExecutionMetrics metrics();

  /** It did all that was asked. */
  record Success(ExecutionMetrics metrics) implements PipelineResult {}

  /** It stopped on {@code cause}; the metrics count what it had committed by then. */
  record Failure(RuntimeException cause, ExecutionMetrics metrics) implements PipelineResult {}
}
