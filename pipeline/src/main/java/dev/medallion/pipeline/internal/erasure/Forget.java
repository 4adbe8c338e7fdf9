package dev.medallion.pipeline.internal.erasure;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.NullSafeKeys;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.checkpoint.CheckpointRoot;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.framework.internal.checkpoint.RemovedRecords;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.delta.RowRemoval;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.storage.RenameLog;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.internal.Json;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.Schemas;
import dev.medallion.pipeline.internal.graph.JobRenames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import dev.medallion.pipeline.internal.history.HistoryWriter;
import dev.medallion.pipeline.internal.maintenance.Expiry;
import dev.medallion.pipeline.internal.operations.Rebuild;
import dev.medallion.pipeline.internal.operations.Recovery;
import dev.medallion.pipeline.internal.publish.Publication;
import dev.medallion.pipeline.internal.run.PendingErasure;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.pipeline.internal.run.RebuildMarker;
import dev.medallion.pipeline.internal.run.RebuildStaging;
import dev.medallion.silver.internal.SilverTable;
import dev.medallion.silver.internal.replay.RecordErasure;
import dev.medallion.silver.internal.replay.RecordSearch;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;

/**
 * Erases records from every table, file and publication. Their identities are stored first, and
 * each later step can be repeated from those alone, so an erasure that was killed is finished by
 * the next.
 */
public final class Forget {
  /** What a user must know before it begins. */
  public static final String WARNING =
      "An erasure cannot be undone, and ends time travel to the earlier versions of the tables that it reaches.";

  private static final int MOST_POSITIONS = 1000;
  private static final DateTimeFormatter STAMP =
      DateTimeFormatter.ofPattern("uuuuMMdd'T'HHmmss.SSS'Z'").withZone(ZoneOffset.UTC);

  private final PipelineGraph graph;
  private final RunContext context;
  private final String table;
  private final Function<SilverTable, RecordSearch> search;
  private final Recovery.Loss loss;

  /**
   * The graph's jobs must end by themselves, as under {@code available-now}.
   *
   * @param loss whether a table that must be rebuilt may lose the rows whose records have expired
   */
  public Forget(
      PipelineGraph graph,
      String table,
      Function<SilverTable, RecordSearch> search,
      Recovery.Loss loss) {
    this.graph = graph;
    this.context = graph.context();
    this.table = table;
    this.search = search;
    this.loss = loss;
  }

  /** What {@link #run} would do. It takes no lock and writes nothing. */
  public ErasureReceipt preview() {
    new JobRenames(graph).refuseIfPending();
    SilverTable silver = graph.filledSilver(table);
    try (BatchCache cache = new BatchCache()) {
      return plan(
          silver,
          new ErasureScope(graph, silver.from()),
          new RecordErasure(silver, context, cache).find(search.apply(silver)));
    }
  }

  /**
   * Finishes an erasure that was interrupted, and then does this one. {@code progress} hears of
   * each step before it begins.
   */
  public ErasureReceipt run(Consumer<String> progress) {
    Optional<ErasureReceipt> resumed = resume(progress);
    ErasureReceipt planned;
    try (WriterLock lock = WriterLock.ofPipeline(context);
        BatchCache cache = new BatchCache()) {
      prepare();
      if (PendingErasure.file(context).exists()) {
        throw Remedy.FORGET_INTERRUPTED.failure("Another erasure has begun meanwhile.");
      }
      SilverTable silver = graph.filledSilver(table);
      RecordSearch wanted = search.apply(silver);
      ErasureScope scope = new ErasureScope(graph, silver.from());
      scope.check();
      progress.accept("Searching " + silver.from() + ".");
      catchUp(scope, lock);
      RecordErasure.Found found = new RecordErasure(silver, context, cache).find(wanted);
      planned = plan(silver, scope, found);
      // Records that have expired match nothing, and may still lie in files that were replaced.
      boolean hasExpired = new RowRemoval(graph.table(silver.from())).expiredBefore().isPresent();
      if (planned.records() == 0 && (resumed.isPresent() || !hasExpired)) {
        return resumed.orElse(planned);
      }
      PendingErasure.file(context).write(Json.writeIndented(planned));
      new RemovedRecords(context, silver.from())
          .addForgotten(
              planned.id(),
              found.records(),
              graph.table(silver.from()).view().rows(),
              silver.tables().stream()
                  .filter(name -> hasExpired)
                  .map(name -> graph.table(name).view().rows())
                  .toList());
      erase(scope, found.records(), lock, progress, cache);
    }
    return finish(planned, progress);
  }

  /** Where the receipt of a finished erasure is kept. */
  public StoragePath fileOf(ErasureReceipt receipt) {
    return PendingErasure.folder(context).resolve(receipt.id() + ".json");
  }

  private Optional<ErasureReceipt> resume(Consumer<String> progress) {
    if (!PendingErasure.file(context).exists()) {
      return Optional.empty();
    }
    ErasureReceipt pending;
    try (WriterLock lock = WriterLock.ofPipeline(context);
        BatchCache cache = new BatchCache()) {
      prepare();
      pending = ErasureReceipt.parse(PendingErasure.file(context).read().orElseThrow());
      ErasureScope scope = scopeOf(pending);
      Optional<Dataset<Row>> records =
          new RemovedRecords(context, scope.bronze().name())
              .forgottenBy(pending.id())
              .map(cache::rows)
              .filter(rows -> !rows.isEmpty());
      if (records.isEmpty()) {
        PendingErasure.file(context).delete();
        return Optional.empty();
      }
      progress.accept("Finishing the erasure " + pending.id() + ".");
      catchUp(scope, lock);
      erase(scope, records.get(), lock, progress, cache);
    }
    return Optional.of(finish(pending, progress));
  }

  private void prepare() {
    new RebuildStaging(context).finishSwap();
    RebuildMarker.refuseIfPresent(context);
    new JobRenames(graph).apply();
  }

  /**
   * Silver must have read the files of bronze that are about to be replaced, and have no batch half
   * written.
   */
  private void catchUp(ErasureScope scope, WriterLock lock) {
    new PipelineRunner(graph, scope.withInputs(scope.silver()), "forget").runHolding(lock);
  }

  private ErasureReceipt plan(SilverTable silver, ErasureScope scope, RecordErasure.Found found) {
    long records = found.records().count();
    List<String> holders =
        Stream.concat(
                Stream.of(silver.from()),
                scope.silver().stream().flatMap(each -> each.tables().stream()))
            .toList();
    Map<String, Long> counts =
        AuditReport.tally(
            holders.stream()
                .map(
                    name ->
                        MetadataColumns.among(graph.table(name).view().rows(), found.records())
                            .select(functions.lit(name).as("name")))
                .reduce(Dataset::union)
                .orElseThrow(),
            functions.col("name"),
            functions.lit(1));
    List<ErasureReceipt.Entry> entries = new ArrayList<>();
    holders.forEach(
        name ->
            entries.add(
                new ErasureReceipt.Entry(
                    name, ErasureReceipt.ERASE, counts.getOrDefault(name, 0L))));

    Set<String> erased = new HashSet<>(counts.keySet());
    // A change that has been superseded may have been copied while it held.
    scope.silver().stream()
        .filter(
            each -> each.traits().changes() && each.tables().stream().anyMatch(counts::containsKey))
        .forEach(each -> erased.add(each.name()));
    Map<String, String> actions = scope.actions(erased);
    actions.forEach((name, action) -> entries.add(new ErasureReceipt.Entry(name, action, null)));
    if (loss == Recovery.Loss.REFUSE) {
      new Expiry(graph)
          .refuseLoss(
              scope.followers().stream()
                  .filter(job -> ErasureReceipt.REBUILD.equals(actions.get(job.name())))
                  .toList());
    }

    List<String> notes = new ArrayList<>();
    if (found.otherEvents() > 0) {
      notes.add(
          "Rows of "
              + silver.name()
              + " that do not match, but are erased with a record that does: "
              + MessageText.count(found.otherEvents())
              + ".");
    }
    List<String> notReached = new ArrayList<>(new UnreachedCopies(graph, scope).of(actions));
    if (found.unreadable() > 0) {
      notReached.add(
          0,
          "Rejected records that are too broken to match: "
              + MessageText.count(found.unreadable())
              + ". A condition on CAST(_raw_value AS STRING) searches their text.");
    }
    Column[] identity = Schemas.columns(MetadataColumns.identity(found.records().schema()));
    List<String> positions =
        found
            .records()
            .orderBy(identity)
            .limit(MOST_POSITIONS)
            .select(MetadataColumns.describe(found.records().schema()))
            .as(Encoders.STRING())
            .collectAsList();
    return new ErasureReceipt(
        ErasureReceipt.FORMAT,
        STAMP.format(Instant.now()),
        silver.name(),
        silver.from(),
        search.apply(silver).columns(),
        records,
        entries,
        positions,
        notes,
        notReached);
  }

  /**
   * Bronze goes last, since the records that take an erased one's place are found by its values.
   */
  private void erase(
      ErasureScope scope,
      Dataset<Row> records,
      WriterLock lock,
      Consumer<String> progress,
      BatchCache cache) {
    // What an unfinished rebuild has staged would bring the records back.
    new RebuildStaging(context).discard();
    // A run that was killed may have left copies of a database's changes.
    new CheckpointRoot(context).spool().delete();
    Dataset<Row> erased = NullSafeKeys.hinted(records, records.count());
    for (SilverTable silver : scope.silver()) {
      progress.accept("Erasing from " + silver.name() + ".");
      forget(scope.checkpoint(silver), erased);
      new RecordErasure(silver, context, cache).reevaluate(erased);
    }
    progress.accept("Erasing from " + scope.bronze().name() + ".");
    forget(scope.checkpoint(scope.bronze()), erased);
    progress.accept("Updating the downstream tables and publications.");
    new PipelineRunner(graph, scope.withInputs(scope.followers()), "forget").runHolding(lock);
  }

  private static void forget(JobCheckpoint job, Dataset<Row> records) {
    job.fence();
    job.committer().tables().forEach(table -> new RowRemoval(table).forget(records));
  }

  private ErasureReceipt finish(ErasureReceipt planned, Consumer<String> progress) {
    ErasureScope scope = scopeOf(planned);
    String[] rebuilt =
        scope.tables().stream()
            .filter(job -> planned.rebuilt().stream().anyMatch(name -> isNow(name, job)))
            .map(JobSpec::name)
            .toArray(String[]::new);
    if (rebuilt.length > 0) {
      progress.accept("Rebuilding " + String.join(", ", rebuilt) + ".");
      Rebuild.forErasure(graph, rebuilt).run(loss);
    }

    try (WriterLock lock = WriterLock.ofPipeline(context)) {
      prepare();
      progress.accept("Deleting dead letters and earlier versions.");
      List<ErasureReceipt.Entry> entries = new ArrayList<>();
      List<String> notReached = new ArrayList<>();
      for (Publication publication : scope.publications()) {
        DeadLetterErasure.of(publication, context)
            .filter(DeadLetterErasure::canRewrite)
            .ifPresent(
                letters -> {
                  DeadLetterErasure.Dropped dropped = letters.run();
                  entries.add(
                      new ErasureReceipt.Entry(
                          letters.name(), ErasureReceipt.ERASE, dropped.letters()));
                  if (dropped.deletes() > 0) {
                    notReached.add(
                        "Rows that the sink of "
                            + publication.name()
                            + " has refused to delete: "
                            + MessageText.count(dropped.deletes())
                            + ".");
                  }
                });
      }
      notReached.addAll(new HistoryErasure(graph, scope).run(lock));
      ErasureReceipt receipt = planned.with(entries, notReached);
      fileOf(receipt).write(Json.writeIndented(receipt));
      HistoryWriter.record(
          context,
          "forget",
          List.of(
              HistoryEvent.of(
                  HistoryEvent.Type.ERASED, receipt.table(), "Receipt " + receipt.id() + ".")));
      if (PendingErasure.file(context)
          .read()
          .map(ErasureReceipt::parse)
          .filter(pending -> pending.id().equals(receipt.id()))
          .isPresent()) {
        PendingErasure.file(context).delete();
      }
      return receipt;
    }
  }

  private ErasureScope scopeOf(ErasureReceipt receipt) {
    return new ErasureScope(
        graph,
        graph.jobs().stream()
            .filter(job -> isNow(receipt.bronze(), job))
            .map(JobSpec::name)
            .findFirst()
            .orElse(receipt.bronze()));
  }

  /** A job may have been renamed since an erasure began. */
  private boolean isNow(String name, JobSpec job) {
    return job.name().equals(name) || new RenameLog(context).laterNames(name).contains(job.name());
  }
}
