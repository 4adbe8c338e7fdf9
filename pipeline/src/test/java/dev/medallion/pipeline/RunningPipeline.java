package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.Pipeline;
import dev.medallion.framework.PipelineResult;
import java.util.concurrent.CompletableFuture;

/** A pipeline on a thread of its own. Closing it stops it, and requires that nothing failed. */
final class RunningPipeline implements AutoCloseable {
  private final CompletableFuture<PipelineResult> result = new CompletableFuture<>();
  private final Thread thread;

  RunningPipeline(Pipeline pipeline, ExecutionContext execution) {
    thread = new Thread(() -> result.complete(pipeline.run(execution)));
    thread.start();
  }

  @Override
  public void close() {
    thread.interrupt();
    Uninterruptibles.joinUninterruptibly(thread);
    assertThat(result.getNow(null)).isInstanceOf(PipelineResult.Success.class);
  }
}
