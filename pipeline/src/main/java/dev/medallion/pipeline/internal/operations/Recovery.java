package dev.medallion.pipeline.internal.operations;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.ExtractionException;
import dev.medallion.framework.LoadException;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.CheckpointProblem;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.checkpoint.CheckpointRepair;
import dev.medallion.framework.internal.checkpoint.GapLog;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.framework.internal.checkpoint.JobProgress;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.source.ExpiresRecords;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.internal.Failures;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.graph.JobLocks;
import dev.medallion.pipeline.internal.graph.JobRenames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import dev.medallion.pipeline.internal.history.HistoryWriter;
import dev.medallion.pipeline.internal.run.RebuildMarker;
import dev.medallion.pipeline.internal.status.PositionText;
import java.util.List;
import java.util.Optional;

/** Restores lost or damaged checkpoints from the marks that tables and ledgers hold. */
public final class Recovery {
  /** Whether a job may go on past records that its source has deleted. */
  public enum Loss {
    REFUSE,
    ACCEPT
  }

  /** The action of a job that this recovery leaves unable to run. */
  public static final String UNRECOVERABLE = "cannot mend";

  /** What a job needs, and the means to do it. */
  private record Step(JobAdvice advice, Runnable action) {}

  private final PipelineGraph graph;

  private final Loss loss;

  public Recovery(PipelineGraph graph, Loss loss) {
    this.graph = graph;
    this.loss = loss;
  }

  /** What {@link #run} would do. */
  public List<JobAdvice> preview() {
    new JobRenames(graph).refuseIfPending();
    return steps().stream().map(Step::advice).toList();
  }

  public List<JobAdvice> run() {
    try (WriterLock ignored = WriterLock.ofPipeline(graph.context());
        JobLocks locks = new JobLocks(graph.jobs(), graph.context())) {
      RebuildMarker.refuseIfPresent(graph.context());
      new JobRenames(graph).apply();
      List<Step> steps = steps();
      steps.forEach(step -> step.action().run());
      HistoryWriter.record(
          graph.context(),
          "recover",
          steps.stream()
              .map(Step::advice)
              .filter(advice -> !List.of("nothing", UNRECOVERABLE).contains(advice.action()))
              .map(
                  advice ->
                      HistoryEvent.of(
                          HistoryEvent.Type.RECOVERED,
                          advice.job(),
                          "Action: " + advice.action() + "."))
              .toList());
      return steps.stream().map(Step::advice).toList();
    }
  }

  private List<Step> steps() {
    return graph.jobs().stream()
        .flatMap(
            node ->
                node.checkpoint(graph.context()).stream()
                    .map(checkpoint -> attempt(node, checkpoint)))
        .toList();
  }

  /** A sink that is down keeps no other job from being restored. */
  private Step attempt(JobSpec node, JobCheckpoint checkpoint) {
    try {
      return withLostLog(withGaps(step(node, checkpoint), checkpoint), checkpoint);
    } catch (LoadException e) {
      return new Step(new JobAdvice(node.name(), UNRECOVERABLE, Failures.describe(e)), () -> {});
    } catch (ExtractionException sourceIsDown) {
      // The next run looks for gaps again.
      return step(node, checkpoint);
    }
  }

  private Step withLostLog(Step step, JobCheckpoint checkpoint) {
    String job = step.advice().job();
    Optional<String> lost;
    try {
      lost = checkpoint.sourceProgress().lostLog().map(MessageText::sentence);
    } catch (MedallionException databaseIsDown) {
      // The next run looks at the log again.
      return step;
    }
    if (lost.isEmpty() || step.advice().action().equals(UNRECOVERABLE)) {
      return step;
    }
    return loss == Loss.REFUSE
        ? new Step(
            new JobAdvice(job, UNRECOVERABLE, Remedy.CAPTURE_LOG_LOST.explain(lost.get())),
            step.action())
        : new Step(
            new JobAdvice(job, "accept loss", lost.get() + " The next run takes a new snapshot."),
            new CheckpointRepair(checkpoint)::reset);
  }

  private Step withGaps(Step step, JobCheckpoint checkpoint) {
    String job = step.advice().job();
    List<ExpiresRecords.Gap> gaps =
        step.advice().action().equals(UNRECOVERABLE)
            ? List.of()
            : checkpoint.sourceProgress().gaps();
    if (gaps.isEmpty()) {
      return step;
    }
    if (loss == Loss.REFUSE) {
      return new Step(
          new JobAdvice(job, UNRECOVERABLE, MessageText.sentence(ExpiresRecords.Gap.explain(gaps))),
          step.action());
    }
    GapLog log = new GapLog(graph.context(), job);
    return new Step(
        new JobAdvice(
            job,
            "accept loss",
            "It skips " + gaps + ", and records the loss in " + log.table() + "."),
        () -> {
          step.action().run();
          log.addLosses(gaps);
          new CheckpointRepair(checkpoint).pass(gaps);
        });
  }

  private Step step(JobSpec node, JobCheckpoint checkpoint) {
    Optional<CheckpointProblem> problem = checkpoint.examine();
    if (problem.isEmpty()) {
      return new Step(
          new JobAdvice(
              node.name(),
              "nothing",
              checkpoint.hasRun()
                  ? "Its checkpoint agrees with its target."
                  : "It will start from the beginning of its source."),
          () -> {});
    }
    String cause = MessageText.sentence(problem.get().cause());
    Optional<BatchMark> mark = checkpoint.committer().lastMark();
    if (!problem.get().isRecoverable()) {
      return unrecoverable(node, problem.get());
    }
    if (mark.isEmpty()) {
      String outcome =
          checkpoint.committer().keepsLedger()
              ? " Its target holds no batch, so it starts over."
              : " Its target keeps no ledger, so it sends everything again.";
      return new Step(
          new JobAdvice(node.name(), "start over", cause + outcome),
          new CheckpointRepair(checkpoint)::restore);
    }
    if (mark.get().position().isEmpty()) {
      return unrecoverable(node, cause + " Its table's log no longer says how far it had read.");
    }
    if (!new CheckpointRepair(checkpoint).isRestorable()) {
      return unrecoverable(node, cause + " Its sink does not record which files were read.");
    }
    if (node.keepsState()) {
      return unrecoverable(
          node, cause + " Spark's state was in it, and cannot be restored from a table.");
    }
    String position =
        " Its target holds batch "
            + mark.get().batchId()
            + JobProgress.of(mark.get())
                .offset()
                .flatMap(PositionText::of)
                .map(next -> ", so it resumes from " + next + ".")
                .orElse(", so it resumes after that batch.");
    return new Step(
        new JobAdvice(node.name(), "restore", cause + position),
        new CheckpointRepair(checkpoint)::restore);
  }

  private static Step unrecoverable(JobSpec node, String cause) {
    return unrecoverable(node, new CheckpointProblem(Remedy.CHECKPOINT_NOT_RESTORABLE, cause));
  }

  private static Step unrecoverable(JobSpec node, CheckpointProblem problem) {
    return new Step(
        new JobAdvice(
            node.name(), UNRECOVERABLE, MessageText.sentence(problem.explain(node.name()))),
        () -> {});
  }
}
