package dev.medallion.framework.internal.delta;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.Schemas;
import dev.medallion.framework.internal.Storage;
import dev.medallion.framework.internal.spark.Scala;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Collectors;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.delta.DeltaLog;
import org.apache.spark.sql.delta.DeltaOperations;
import org.apache.spark.sql.delta.DeltaOptions;
import org.apache.spark.sql.delta.OptimisticTransaction;
import org.apache.spark.sql.delta.Snapshot;
import org.apache.spark.sql.delta.TypeWideningMode;
import org.apache.spark.sql.delta.actions.Action;
import org.apache.spark.sql.delta.actions.AddCDCFile;
import org.apache.spark.sql.delta.actions.AddFile;
import org.apache.spark.sql.delta.actions.Format;
import org.apache.spark.sql.delta.actions.Metadata;
import org.apache.spark.sql.delta.actions.RemoveFile;
import org.apache.spark.sql.delta.actions.SetTransaction;
import org.apache.spark.sql.delta.schema.SchemaMergingUtils;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.streaming.OutputMode;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.NullType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import scala.Option;

/**
 * A Delta table that one job writes, through Delta's own transactions. A commit is one Spark job,
 * where {@code MERGE} runs several, and it carries its batch's mark.
 */
public final class ManagedTable {
  /** Small enough that correcting one row rewrites little, however large the table is. */
  private static final String ROWS_IN_A_REWRITTEN_FILE = "50000";

  private static final long MOST_COMMITS_IN_A_PLAIN_LOG = 200;

  private final SparkSession spark;
  private final String location;
  private final DeltaHistory history;
  private final LiveFiles files = new LiveFiles();

  public ManagedTable(SparkSession spark, String location) {
    this.spark = spark;
    this.location = location;
    this.history =
        new DeltaHistory(
            DeltaLog.forTable((org.apache.spark.sql.classic.SparkSession) spark, location));
  }

  public String location() {
    return location;
  }

  /** The latest version, or -1 where there is no table. */
  public long version() {
    return history.latest().version();
  }

  /** Changes when the table is deleted and made again; absent where there is no table. */
  public Optional<String> id() {
    Snapshot latest = history.latest();
    return latest.version() < 0 ? Optional.empty() : Optional.of(latest.metadata().id());
  }

  public StructType schema() {
    return history.latest().schema();
  }

  private boolean hasChangeFeed() {
    return "true"
        .equals(
            Scala.javaMap(history.latest().metadata().configuration())
                .get("delta.enableChangeDataFeed"));
  }

  /**
   * Whether the table is short, and all of it was appended under one schema and never compacted.
   */
  public boolean isPlainLog() {
    long version = version();
    return version <= MOST_COMMITS_IN_A_PLAIN_LOG
        && history
                .backFrom(version)
                .filter(
                    commit ->
                        commit.version() == 0
                            || commit.actions().stream()
                                .noneMatch(
                                    action ->
                                        action instanceof RemoveFile || action instanceof Metadata))
                .count()
            == version + 1;
  }

  public TableView view() {
    Snapshot latest = history.latest();
    return new TableView(spark, latest, files.at(latest.version(), history));
  }

  /** The files of an earlier version, for reading only. */
  public TableView viewAt(long version) {
    return new TableView(spark, history.latest(), files.at(version, history));
  }

  /** Creates the table, or adds the columns that it lacks. Any other difference is refused. */
  public void ensure(TableLayout layout) {
    Snapshot latest = history.latest();
    StructType wanted = layout.schema().asNullable();
    OptimisticTransaction transaction =
        history.log().startTransaction(Option.empty(), Option.apply(latest));
    // Naming the operation lets Delta keep the table's checksum without reading its whole log.
    DeltaOperations.Operation operation;
    if (latest.version() < 0) {
      transaction.updateMetadataForNewTable(
          new Metadata(
              UUID.randomUUID().toString(),
              null,
              null,
              new Format("parquet", Scala.map(Map.of())),
              wanted.json(),
              Scala.seq(layout.partitionColumns()),
              Scala.map(layout.properties()),
              Option.apply(System.currentTimeMillis())));
      operation =
          new DeltaOperations.CreateTable(transaction.metadata(), false, false, Option.empty());
    } else {
      Metadata old = latest.metadata();
      List<String> partitions = Scala.list(old.partitionColumns());
      if (!partitions.equals(layout.partitionColumns())) {
        throw new MedallionException(
            location
                + " is partitioned by "
                + partitions
                + ", not by "
                + layout.partitionColumns()
                + ". Rebuild it to change that.");
      }
      StructType merged = merged(old.schema(), wanted);
      if (merged.equals(old.schema())) {
        return;
      }
      if (TableLayout.needsMapping(merged) && !TableLayout.needsMapping(old.schema())) {
        throw new MedallionException(
            location
                + " cannot gain a column with a space or a sign in its name. Name it otherwise, or rebuild the table with `medallion rebuild`.");
      }
      transaction.updateMetadata(
          old.copy(
              old.id(),
              old.name(),
              old.description(),
              old.format(),
              merged.json(),
              old.partitionColumns(),
              old.configuration(),
              old.createdTime()),
          false);
      operation = new DeltaOperations.UpdateSchema(old.schema(), merged);
    }
    transaction.commit(Scala.seq(List.of()), operation);
  }

  /** Writes a change and its mark in one commit, and returns the number of rows written. */
  public long commit(TableChange change, BatchMark mark) {
    Snapshot read = change.replaced().map(TableView::snapshot).orElseGet(history::latest);
    OptimisticTransaction transaction =
        history.log().startTransaction(Option.empty(), Option.apply(read));
    if (lastMark(mark.job()).filter(last -> last.covers(mark)).isPresent()) {
      return 0;
    }
    // This makes the commit conflict with another writer of the same batch. Asking the transaction
    // for the mark would too, but rebuilds the table's whole state to answer.
    transaction.readTxn().addOne(DeltaMarks.appId(mark));
    Map<String, String> options =
        change.replaced().isPresent()
            ? Map.of("maxRecordsPerFile", ROWS_IN_A_REWRITTEN_FILE)
            : Map.of();
    List<Action> actions = new ArrayList<>();
    change
        .rows()
        .map(rows -> refusingEmptyPartitions(rows, read))
        .ifPresent(
            rows ->
                actions.addAll(
                    Scala.list(
                        transaction.writeFiles(
                            rows,
                            Option.apply(
                                new DeltaOptions(
                                    Scala.map(options), spark.sessionState().conf()))))));
    long written =
        actions.stream()
            .filter(AddFile.class::isInstance)
            .mapToLong(file -> new DataFile((AddFile) file).size())
            .sum();
    if (change.replaced().isPresent()) {
      transaction.trackFilesRead(Scala.seq(change.replaced().get().entries()));
      // Without change files a reader would take every rewritten row for a delete and an insert.
      if (hasChangeFeed() && actions.stream().noneMatch(AddCDCFile.class::isInstance)) {
        actions.clear();
      } else {
        change.replaced().get().entries().forEach(file -> actions.add(file.remove()));
      }
    }
    finish(transaction, actions, mark);
    return written;
  }

  /** Deletes the table's folder. */
  public static void drop(SparkSession spark, String location) {
    Storage folder = Storage.at(location, spark);
    folder.delete();
    DeltaLog.invalidateCache((org.apache.spark.sql.classic.SparkSession) spark, folder.path());
  }

  /** The last batch of {@code job} whose rows the table has, which a RESTORE can move back. */
  public Optional<BatchMark> lastHeld(String job) {
    Optional<DeltaHistory.Commit> commit = history.read(version());
    while (commit.isPresent()
        && commit.get().mark().filter(mark -> mark.job().equals(job)).isEmpty()) {
      long before = commit.get().restoredVersion().orElse(commit.get().version() - 1);
      commit =
          before < 0
              ? Optional.empty()
              : Optional.of(
                  history
                      .read(before)
                      .orElseThrow(
                          () ->
                              new MedallionException(
                                  "The log of "
                                      + location
                                      + " no longer says how far "
                                      + job
                                      + " had read.")));
    }
    return commit.flatMap(DeltaHistory.Commit::mark);
  }

  /** Takes back the job's last commit, an append, so that it can be made anew. */
  public void withdraw(BatchMark mark) {
    OptimisticTransaction transaction =
        history.log().startTransaction(Option.empty(), Option.apply(history.latest()));
    DeltaHistory.Commit commit = commitOf(mark).orElseThrow(() -> cannotWithdraw(mark));
    Set<String> live = view().entries().stream().map(AddFile::path).collect(Collectors.toSet());
    if (!commit.all(AddFile.class).allMatch(file -> live.contains(file.path()))) {
      throw cannotWithdraw(mark);
    }
    List<Action> actions = new ArrayList<>(commit.all(AddFile.class).map(AddFile::remove).toList());
    finish(transaction, actions, new BatchMark(mark.job(), mark.stream(), mark.batchId() - 1, ""));
  }

  /** The last batch that {@code job} committed. Its position is empty if the log has lost it. */
  public Optional<BatchMark> lastMark(String job) {
    Snapshot latest = history.latest();
    Optional<BatchMark> logged =
        history
            .backFrom(latest.version())
            .flatMap(commit -> commit.mark().stream())
            .filter(mark -> mark.job().equals(job))
            .findFirst();
    if (logged.isPresent() || history.read(0).isPresent()) {
      return logged;
    }
    String prefix = DeltaMarks.prefix(job);
    return Scala.list(latest.setTransactions()).stream()
        .filter(mark -> mark.appId().startsWith(prefix))
        .max(Comparator.comparingLong(mark -> (Long) Scala.optional(mark.lastUpdated()).orElse(0L)))
        .map(
            mark ->
                new BatchMark(job, mark.appId().substring(prefix.length()), mark.version(), ""));
  }

  /** The operations by which others have changed the table's rows since {@code job} last did. */
  public List<String> foreignChanges(String job) {
    return history
        .backFrom(version())
        .takeWhile(commit -> commit.mark().filter(mark -> mark.job().equals(job)).isEmpty())
        .filter(DeltaHistory.Commit::changesData)
        .map(DeltaHistory.Commit::operation)
        .toList();
  }

  private static Dataset<Row> refusingEmptyPartitions(Dataset<Row> rows, Snapshot table) {
    Map<String, Column> checked = new HashMap<>();
    for (StructField field : table.metadata().partitionSchema().fields()) {
      if (field.dataType() instanceof StringType) {
        Column value = Schemas.column(field.name());
        Column refusal =
            functions.raise_error(
                functions.lit(
                    "A row has empty text in the partition column "
                        + field.name()
                        + ", which Delta would turn into null. Partition by another column, or map empty text to a value."));
        checked.put(field.name(), functions.when(value.equalTo(""), refusal).otherwise(value));
      }
    }
    return checked.isEmpty() ? rows : rows.withColumns(checked);
  }

  private Optional<DeltaHistory.Commit> commitOf(BatchMark mark) {
    return history
        .backFrom(version())
        .filter(commit -> commit.mark().equals(Optional.of(mark)))
        .findFirst();
  }

  private MedallionException cannotWithdraw(BatchMark mark) {
    return new MedallionException(
        location
            + " holds part of batch "
            + mark.batchId()
            + ", which was interrupted, and has been rewritten since. Rebuild the table.");
  }

  private static void finish(
      OptimisticTransaction transaction, List<Action> actions, BatchMark mark) {
    actions.add(
        new SetTransaction(
            DeltaMarks.appId(mark), mark.batchId(), Option.apply(System.currentTimeMillis())));
    OutputMode mode =
        actions.stream().anyMatch(RemoveFile.class::isInstance)
            ? OutputMode.Update()
            : OutputMode.Append();
    transaction.commit(
        Scala.seq(actions),
        new DeltaOperations.StreamingUpdate(
            mode, mark.stream(), mark.batchId(), Option.apply(DeltaMarks.userMetadata(mark))));
  }

  /**
   * Whether a column can go from one type to another in place, as a struct that gains a field can.
   */
  public static boolean canEvolve(DataType then, DataType now) {
    if (then instanceof StructType before && now instanceof StructType after) {
      return Arrays.stream(after.fields())
          .allMatch(
              field ->
                  Schemas.field(before, field.name())
                      .filter(old -> !canEvolve(old.dataType(), field.dataType()))
                      .isEmpty());
    }
    if (then instanceof ArrayType before && now instanceof ArrayType after) {
      return canEvolve(before.elementType(), after.elementType());
    }
    if (then instanceof MapType before && now instanceof MapType after) {
      return canEvolve(before.keyType(), after.keyType())
          && canEvolve(before.valueType(), after.valueType());
    }
    return then.equals(now) || now instanceof NullType;
  }

  private StructType merged(StructType old, StructType wanted) {
    for (StructField now : wanted.fields()) {
      Schemas.field(old, now.name())
          .filter(then -> !canEvolve(then.dataType(), now.dataType()))
          .ifPresent(
              then -> {
                throw new MedallionException(
                    "the column "
                        + now.name()
                        + " of "
                        + location
                        + " is "
                        + then.dataType().sql()
                        + ", and would now be "
                        + now.dataType().sql()
                        + ". Rebuild the table with `medallion rebuild` to change it.");
              });
    }
    return SchemaMergingUtils.mergeSchemas(
        old, wanted, false, false, TypeWideningMode.NoTypeWidening$.MODULE$, false);
  }
}
