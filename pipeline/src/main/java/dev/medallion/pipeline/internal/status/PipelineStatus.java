package dev.medallion.pipeline.internal.status;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.ExtractionException;
import dev.medallion.framework.LoadException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.internal.CheckpointProblem;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.framework.internal.checkpoint.JobProgress;
import dev.medallion.framework.internal.checkpoint.LockOwner;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.framework.internal.table.TableExtractor;
import dev.medallion.internal.Durations;
import dev.medallion.internal.Failures;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.graph.JobRenames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.run.RebuildMarker;
import dev.medallion.pipeline.internal.run.RebuildStaging;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;

/**
 * How every job of a pipeline stands, whether or not it runs. Taking one locks and writes nothing.
 *
 * @param holder the process that is running the pipeline
 */
public record PipelineStatus(
    String pipeline, Optional<LockOwner> holder, List<StoredJobStatus> jobs) {
  private static final int LOOKS = 3;
  private static final Duration PATIENCE = Duration.ofMinutes(10);

  public static PipelineStatus of(PipelineGraph graph) {
    RunContext context = graph.context();
    boolean hasRoot = new ProblemCollector().attempt(context.config()::checkpoints).isPresent();
    Optional<LockOwner> holder = hasRoot ? WriterLock.holder(context) : Optional.empty();
    // Asked at once, so that systems that are down cost one timeout between them.
    List<CompletableFuture<StoredJobStatus>> asked =
        graph.jobs().stream()
            .map(
                node ->
                    CompletableFuture.supplyAsync(
                        () -> attempt(node, graph, holder),
                        work -> new Thread(work, "medallion status").start()))
            .toList();
    Map<String, StoredJobStatus> jobs = new LinkedHashMap<>();
    for (CompletableFuture<StoredJobStatus> answer : asked) {
      StoredJobStatus own = answer.join();
      jobs.put(
          own.job(),
          graph.job(own.job()).inputs().stream()
              .map(jobs::get)
              .reduce(own, StoredJobStatus::after));
    }
    return new PipelineStatus(context.config().id(), holder, List.copyOf(jobs.values()));
  }

  private static StoredJobStatus attempt(
      JobSpec node, PipelineGraph graph, Optional<LockOwner> holder) {
    try {
      Optional<String> rename = new JobRenames(graph).pendingFor(node);
      if (rename.isPresent()) {
        return new StoredJobStatus(
            node.name(),
            StoredJobStatus.State.UNKNOWN,
            Optional.empty(),
            Optional.empty(),
            List.of(Remedy.RENAME_PENDING.explain(rename.get())));
      }
      Optional<String> trouble =
          holder.flatMap(owner -> JobTrouble.read(node.name(), owner, graph.context()));
      StoredJobStatus status =
          node.checkpoint(graph.context())
              .map(
                  checkpoint ->
                      statusOf(
                          node,
                          checkpoint,
                          graph,
                          holder.or(() -> WriterLock.holder(node.name(), graph.context()))))
              .orElseGet(
                  () ->
                      new StoredJobStatus(
                          node.name(),
                          StoredJobStatus.State.BATCH,
                          Optional.empty(),
                          Optional.empty(),
                          List.of()));
      return trouble.map(status::troubled).orElse(status);
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      return new StoredJobStatus(
          node.name(),
          StoredJobStatus.State.UNKNOWN,
          Optional.empty(),
          Optional.empty(),
          List.of(Failures.describe(e)));
    }
  }

  private static StoredJobStatus statusOf(
      JobSpec node, JobCheckpoint checkpoint, PipelineGraph graph, Optional<LockOwner> holder) {
    List<String> warnings = new ArrayList<>();
    Optional<CheckpointProblem> problem = Optional.empty();
    Optional<BatchMark> mark = Optional.empty();
    try {
      problem = lastingProblem(checkpoint).or(checkpoint::editedSettings);
      mark = checkpoint.committer().lastMark();
    } catch (LoadException sinkIsDown) {
      warnings.add(Failures.describe(sinkIsDown));
    }
    JobProgress logged = JobProgress.of(node.name(), graph.context());
    boolean isCheckpointWrong = problem.filter(CheckpointProblem::isRecoverable).isPresent();
    // The target can be one batch ahead of a sound checkpoint, and is right where that is not
    // sound.
    JobProgress progress =
        mark.filter(
                last ->
                    isCheckpointWrong
                        || (last.batchId() == logged.batch() + 1
                            && logged.unfinishedSince().isPresent()))
            .map(JobProgress::of)
            .orElse(logged);
    BacklogReading reading;
    try (BacklogProbe probe = new BacklogProbe(checkpoint.source(), graph.context())) {
      reading = probe.read(progress);
    }
    if (problem.isEmpty() && reading.problem().isEmpty() && warnings.isEmpty()) {
      try {
        problem = replacedSource(checkpoint, progress);
      } catch (ExtractionException sourceIsDown) {
        warnings.add(Failures.describe(sourceIsDown));
      }
    }
    Optional<List<String>> rebuilding =
        holder.isPresent()
            ? Optional.empty()
            : Optional.of(RebuildMarker.read(graph.context()))
                .filter(
                    names -> names.stream().anyMatch(table -> isRebuiltWith(table, node, graph)));
    new RebuildStaging(graph.context())
        .read()
        .filter(
            staged ->
                holder.isEmpty() && !staged.swapping() && staged.names().contains(node.name()))
        .ifPresent(staged -> warnings.add(staged.explain()));
    if (rebuilding.isPresent()) {
      warnings.add(RebuildMarker.explain(rebuilding.get()));
    } else {
      problem.ifPresent(found -> warnings.add(MessageText.sentence(found.explain(node.name()))));
    }
    warnings.addAll(reading.warnings());
    StoredJobStatus.State state =
        rebuilding.isPresent()
            ? StoredJobStatus.State.NEEDS_REBUILD
            : state(problem, reading, holder);
    if (state == StoredJobStatus.State.RUNNING && isStalled(node, reading)) {
      warnings.add(
          "Records are waiting, but it has finished no batch for over "
              + Durations.format(PATIENCE)
              + ". It may have failed, or not be among the jobs that the process runs.");
    }
    return new StoredJobStatus(
        node.name(), state, Optional.of(reading), reading.waited(), warnings);
  }

  /** A running job can commit between the reading of its target and that of its checkpoint. */
  private static Optional<CheckpointProblem> lastingProblem(JobCheckpoint checkpoint) {
    Optional<CheckpointProblem> problem = checkpoint.examine();
    for (int look = 1; look < LOOKS && problem.isPresent(); look++) {
      problem = checkpoint.examine();
    }
    return problem;
  }

  private static Optional<CheckpointProblem> replacedSource(
      JobCheckpoint checkpoint, JobProgress progress) {
    boolean readsAnAbsentTable =
        progress.batch() < 0 && checkpoint.source().type().equals(TableExtractor.TYPE);
    return Optional.of(readsAnAbsentTable ? Set.<String>of() : checkpoint.replacedSources())
        .filter(names -> !names.isEmpty())
        .map(
            names ->
                new CheckpointProblem(
                    Remedy.SOURCE_REPLACED,
                    "its position is in "
                        + String.join(", ", new TreeSet<>(names))
                        + ", which has been replaced since."));
  }

  private static boolean isRebuiltWith(String table, JobSpec node, PipelineGraph graph) {
    return graph.jobs().stream()
        .anyMatch(first -> first.name().equals(table) && graph.from(first).contains(node));
  }

  private static StoredJobStatus.State state(
      Optional<CheckpointProblem> problem, BacklogReading reading, Optional<LockOwner> holder) {
    if (problem.isPresent()) {
      return problem.get().isRecoverable()
          ? StoredJobStatus.State.NEEDS_RECOVER
          : StoredJobStatus.State.NEEDS_REBUILD;
    }
    if (reading.hasLoss()) {
      return StoredJobStatus.State.NEEDS_RECOVER;
    }
    if (holder.isPresent()) {
      return StoredJobStatus.State.RUNNING;
    }
    return reading.progress().batch() < 0
        ? StoredJobStatus.State.NOT_STARTED
        : StoredJobStatus.State.STOPPED;
  }

  private static boolean isStalled(JobSpec node, BacklogReading reading) {
    Duration limit =
        node.trigger() instanceof Trigger.Every every ? PATIENCE.plus(every.interval()) : PATIENCE;
    return reading.waited().filter(waited -> waited.compareTo(limit) > 0).isPresent()
        && reading
            .progress()
            .time()
            .filter(last -> last.plus(limit).isBefore(reading.taken()))
            .isPresent();
  }
}
