package dev.medallion.pipeline.internal.operations;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.internal.Positions;
import dev.medallion.framework.internal.Words;
import dev.medallion.framework.internal.checkpoint.Finding;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.pipeline.internal.Graph;
import dev.medallion.pipeline.internal.Node;
import dev.medallion.pipeline.internal.PipelineLock;
import dev.medallion.pipeline.internal.RebuildMarker;
import java.util.List;
import java.util.Optional;

/** Restores lost or damaged checkpoints from the marks that tables and ledgers hold. */
public final class Recovery {
  /** The action of a job that {@code recover} cannot mend. */
  public static final String NEEDS_REBUILD = "needs rebuild";

  /** What a job needs, and the means to do it. */
  private record Step(Advice advice, Runnable action) {}

  private final Graph graph;

  public Recovery(Graph graph) {
    this.graph = graph;
  }

  /** What {@link #run} would do. */
  public List<Advice> preview() {
    return steps().stream().map(Step::advice).toList();
  }

  public List<Advice> run() {
    try (PipelineLock ignored = PipelineLock.acquire(graph.context())) {
      RebuildMarker.refuseIfPresent(graph.context());
      List<Step> steps = steps();
      steps.forEach(step -> step.action().run());
      return steps.stream().map(Step::advice).toList();
    }
  }

  private List<Step> steps() {
    return graph.nodes().stream()
        .flatMap(
            node -> node.job(graph.context()).stream().map(job -> step(node, job.checkpoint())))
        .toList();
  }

  private Step step(Node node, JobCheckpoint checkpoint) {
    Optional<Finding> finding = checkpoint.examine();
    if (finding.isEmpty()) {
      return new Step(
          new Advice(
              node.name(),
              "nothing",
              checkpoint.hasRun()
                  ? "Its checkpoint agrees with its target."
                  : "It will start from the beginning of its source."),
          () -> {});
    }
    String cause = Words.sentence(finding.get().cause());
    Optional<BatchMark> mark = checkpoint.committer().lastMark();
    if (finding.get().remedy() == Finding.Remedy.REBUILD) {
      return unmendable(node, cause);
    }
    if (mark.isEmpty()) {
      String outcome =
          checkpoint.committer().keepsLedger()
              ? " Its target holds no batch, so it starts over."
              : " Its target keeps no ledger, so it sends everything again.";
      return new Step(new Advice(node.name(), "start over", cause + outcome), checkpoint::reset);
    }
    if (mark.get().position().isEmpty()) {
      return unmendable(node, cause + " Its table's log no longer says how far it had read.");
    }
    if (!checkpoint.isRestorable()) {
      return unmendable(node, cause + " Its sink does not record which files were read.");
    }
    if (node.keepsState()) {
      return unmendable(node, cause + " Spark's state was in it, and no table holds that.");
    }
    String position =
        " Its target holds batch "
            + mark.get().batchId()
            + ", which ends at "
            + Positions.offsetOf(mark.get().position())
            + ".";
    return new Step(new Advice(node.name(), "restore", cause + position), checkpoint::restore);
  }

  private static Step unmendable(Node node, String cause) {
    return new Step(
        new Advice(
            node.name(),
            NEEDS_REBUILD,
            new Finding(Finding.Remedy.REBUILD, cause).explain(node.name())),
        () -> {});
  }
}
