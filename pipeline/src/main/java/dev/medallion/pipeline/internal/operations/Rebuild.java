package dev.medallion.pipeline.internal.operations;

import com.google.common.hash.Hasher;
import com.google.common.hash.Hashing;
import dev.medallion.framework.Engine;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.pipeline.internal.graph.JobLocks;
import dev.medallion.pipeline.internal.graph.JobRenames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import dev.medallion.pipeline.internal.history.HistoryWriter;
import dev.medallion.pipeline.internal.maintenance.Expiry;
import dev.medallion.pipeline.internal.publish.Publication;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.pipeline.internal.run.RebuildMarker;
import dev.medallion.pipeline.internal.run.RebuildStaging;
import java.util.List;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * Computes tables, and all that follows them, again from the layer below. Their ordinary jobs fill
 * staged copies; when all have finished, one commit to each table swaps its copy in, and the
 * publications follow. Bronze is never deleted.
 */
public final class Rebuild {
  private final PipelineGraph graph;
  private final RunContext context;
  private final RebuildScope scope;
  private final RebuildStaging staging;
  private final PipelineRunner runner;
  private final Publication.Restart followers;

  /** The graph's jobs must end by themselves, as under {@code available-now}. */
  public Rebuild(PipelineGraph graph, String... names) {
    this(graph, Publication.Restart.REBUILD, names);
  }

  private Rebuild(PipelineGraph graph, Publication.Restart followers, String... names) {
    this.followers = followers;
    this.graph = graph;
    this.context = graph.context();
    this.scope = new RebuildScope(graph, List.of(names));
    this.staging = new RebuildStaging(context);
    this.runner = new PipelineRunner(graph, graph.withAligned(scope.all()), "rebuild");
  }

  /** One that is part of an erasure, and so leaves a shared sink the rows that it has. */
  public static Rebuild forErasure(PipelineGraph graph, String... names) {
    return new Rebuild(graph, Publication.Restart.ERASURE, names);
  }

  /** The jobs that {@code plan} finds in need of a rebuild, and those of one that is unfinished. */
  public static List<String> due(PipelineGraph graph) {
    List<String> unfinished =
        new RebuildStaging(graph.context())
            .read()
            .map(RebuildStaging.State::names)
            .orElse(List.of());
    return Stream.of(RebuildMarker.read(graph.context()), unfinished, Plan.toRebuild(graph))
        .flatMap(List::stream)
        .distinct()
        .filter(name -> graph.jobs().stream().anyMatch(job -> job.name().equals(name)))
        .toList();
  }

  /** Gives up a rebuild that has changed no table, and returns the jobs that it named. */
  public static List<String> abort(RunContext context) {
    try (WriterLock ignored = WriterLock.ofPipeline(context)) {
      List<String> begun = RebuildMarker.read(context);
      if (!begun.isEmpty()) {
        throw Remedy.REBUILD_INTERRUPTED.failure(
            "The rebuild has begun to change the tables, so it can only be finished.",
            String.join(" ", begun));
      }
      RebuildStaging staging = new RebuildStaging(context);
      List<String> names = staging.read().map(RebuildStaging.State::names).orElse(List.of());
      staging.discard();
      return names;
    }
  }

  public PipelineRunner runner() {
    return runner;
  }

  public void run() {
    run(Recovery.Loss.REFUSE);
  }

  /**
   * With {@code loss} accepted, a silver table may lose the rows whose records have expired from
   * bronze.
   */
  public void run(Recovery.Loss loss) {
    try (WriterLock lock = WriterLock.ofPipeline(context)) {
      Optional<RebuildStaging.State> swapped = staging.finishSwap();
      if (!namesOf(scope.all()).containsAll(RebuildMarker.read(context))) {
        RebuildMarker.refuseIfPresent(context);
      }
      new JobRenames(graph).apply();
      RebuildStaging.State state = state();
      if (swapped.filter(done -> done.definition().equals(state.definition())).isPresent()) {
        runner.runHolding(lock);
        return;
      }
      if (loss == Recovery.Loss.REFUSE) {
        new Expiry(graph).refuseLoss(scope.tables());
      }
      resetInPlace();
      staging.begin(state);
      try {
        runner.runHolding(
            lock,
            List.of(
                new PipelineRunner.Phase(scope.before(), context),
                new PipelineRunner.Phase(
                    scope.tables(), staging.contextOf(state), () -> swap(state)),
                new PipelineRunner.Phase(scope.after(), context)));
      } catch (MedallionException e) {
        throw explained(e);
      }
    }
  }

  private void resetInPlace() {
    try (JobLocks locks = new JobLocks(scope.all(), context)) {
      scope.all().forEach(job -> job.checkRebuild(context));
      List<JobSpec> cleared =
          RebuildMarker.wasDeleting(context)
              ? graph.from(graph.job(RebuildMarker.read(context).get(0)))
              : List.of();
      scope.tables().stream().filter(cleared::contains).forEach(table -> table.reset(context));
      if (!scope.inPlace().isEmpty()) {
        // What an earlier attempt has staged may come from rows that bronze is about to rewrite.
        staging.discard();
        RebuildMarker.set(context, namesOf(scope.named()));
        scope.inPlace().forEach(job -> job.reset(context));
      }
      RebuildMarker.clear(context);
    }
  }

  private void swap(RebuildStaging.State state) {
    RunContext staged = staging.contextOf(state);
    scope.tables().forEach(table -> RebuildScope.requireComplete(table, scope.tables(), staged));
    scope
        .publications()
        .forEach(
            publication ->
                publication.stage(
                    context,
                    staged,
                    scope.named().contains(publication) ? Publication.Restart.RESEND : followers));
    staging.swap(state);
    HistoryWriter.record(
        context,
        "rebuild",
        scope.tables().stream()
            .map(table -> HistoryEvent.of(HistoryEvent.Type.REBUILT, table.name(), ""))
            .toList());
  }

  /** What was staged is kept only where a second attempt may fare better with it. */
  private MedallionException explained(MedallionException failure) {
    Optional<RebuildStaging.State> left = staging.read();
    if (left.isEmpty()
        || WriterLock.holder(context)
            .filter(owner -> context.runId().equals(owner.run()))
            .isEmpty()) {
      return failure;
    }
    String outcome =
        left.get().swapping() ? RebuildMarker.explain(left.get().names()) : left.get().explain();
    if (!left.get().swapping() && failure.kind() == MedallionException.Kind.INVALID) {
      staging.discard();
      outcome = "The rebuild was cancelled, and silver and gold keep their rows.";
    }
    return new MedallionException(failure.kind(), failure.getMessage() + "\n" + outcome, failure);
  }

  private RebuildStaging.State state() {
    List<JobSpec> staged =
        Stream.concat(scope.tables().stream(), scope.publications().stream()).toList();
    Hasher digest =
        Hashing.sha256()
            .newHasher()
            .putUnencodedChars(
                context.config().timeZone() + " " + new TreeMap<>(context.config().spark()));
    for (JobSpec job : staged) {
      digest.putUnencodedChars(job.name() + settingsOf(job));
      digest.putBoolean(job instanceof Publication && scope.named().contains(job));
    }
    digest.putUnencodedChars(namesOf(scope.inPlace()).toString());
    return new RebuildStaging.State(
        namesOf(scope.named()),
        digest.hash().toString(),
        staged.stream().map(job -> new RebuildStaging.Job(job.name(), job.tables())).toList());
  }

  /**
   * A publication stages no rows, and some of its settings come from the table that is about to
   * change.
   */
  private String settingsOf(JobSpec job) {
    if (job instanceof Publication) {
      return "";
    }
    Engine.JobDefinition definition = Engine.JobDefinition.of(job.job(context).orElseThrow());
    return definition.fixedSettings()
        + " "
        + definition.forwardSettings()
        + graph.columns().get(job.name());
  }

  private static List<String> namesOf(List<JobSpec> jobs) {
    return jobs.stream().map(JobSpec::name).toList();
  }
}
