package dev.medallion.pipeline.internal.operations;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.pipeline.internal.graph.JobLocks;
import dev.medallion.pipeline.internal.graph.JobRenames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.pipeline.internal.run.RebuildMarker;
import java.util.List;

/**
 * Computes a table, and all that follows it, again from the layer below. Bronze is never deleted.
 */
public final class Rebuild {
  private final PipelineGraph graph;
  private final JobSpec first;
  private final List<JobSpec> jobs;
  private final PipelineRunner runner;

  /** The graph's jobs must end by themselves, as under {@code available-now}. */
  public Rebuild(PipelineGraph graph, String name) {
    this.graph = graph;
    this.first = graph.job(name);

    this.jobs =
        graph.from(first).stream()
            .filter(node -> node == first || node.rebuilt() != JobSpec.Rebuilt.WHEN_NAMED)
            .toList();
    this.runner = new PipelineRunner(graph, graph.withAligned(jobs));
  }

  public PipelineRunner runner() {
    return runner;
  }

  public void run() {
    RunContext context = graph.context();
    try (WriterLock lock = WriterLock.ofPipeline(context)) {
      if (RebuildMarker.read(context)
          .filter(pending -> jobs.stream().noneMatch(node -> node.name().equals(pending)))
          .isPresent()) {
        RebuildMarker.refuseIfPresent(context);
      }
      new JobRenames(graph).apply();
      first.after().stream()
          .filter(name -> graph.job(name) instanceof TableSpec && graph.table(name).id().isEmpty())
          .findFirst()
          .ifPresent(
              missing -> {
                throw new MedallionException(
                    first.name()
                        + " is computed from "
                        + missing
                        + ", which does not exist. Nothing was changed.");
              });
      try (JobLocks locks = new JobLocks(jobs, context)) {
        jobs.forEach(node -> node.checkRebuild(context));
        RebuildMarker.set(context, first.name());
        jobs.forEach(node -> node.reset(context));
        RebuildMarker.clear(context);
      }
      runner.runHolding(lock);
    }
  }
}
