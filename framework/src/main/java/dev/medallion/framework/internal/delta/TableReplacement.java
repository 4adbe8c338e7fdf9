package dev.medallion.framework.internal.delta;

import com.google.common.collect.Maps;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.internal.spark.ScalaConverters;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.SensitiveColumns;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import org.apache.spark.sql.SaveMode;
import org.apache.spark.sql.delta.DeltaColumnMapping;
import org.apache.spark.sql.delta.DeltaOperations;
import org.apache.spark.sql.delta.OptimisticTransaction;
import org.apache.spark.sql.delta.Snapshot;
import org.apache.spark.sql.delta.TypeWideningMetadata;
import org.apache.spark.sql.delta.actions.Action;
import org.apache.spark.sql.delta.actions.Metadata;
import org.apache.spark.sql.delta.actions.SetTransaction;
import org.apache.spark.sql.types.StructType;
import scala.Option;

/**
 * Gives a table the rows, columns and partitions of a staged one in one commit. The table keeps its
 * id, its history and the properties that its owner has set.
 *
 * <p>The rows are written again instead of moved, so the staged table stays whole until it is no
 * longer needed, and column mapping and the owner's constraints are Delta's to handle.
 */
public final class TableReplacement {
  private static final String CHANGE_FEED = "delta.enableChangeDataFeed";

  /** What a staged table has recorded of its own past. */
  private static final Set<String> NOT_INHERITED =
      Set.of("delta.columnMapping.maxColumnId", "delta.enableTypeWidening");

  private final ManagedTable table;
  private final ManagedTable staged;
  private final List<Action> actions = new ArrayList<>();
  private Optional<OptimisticTransaction> pending = Optional.empty();

  /** Writes the files, which no reader sees yet, unless the table holds {@code mark} already. */
  public TableReplacement(ManagedTable table, ManagedTable staged, BatchMark mark) {
    this.table = table;
    this.staged = staged;
    if (table.lastMark(mark.job()).filter(last -> last.covers(mark)).isEmpty()) {
      SparkSessions.whileActive(table.spark(), this::writeFiles);
    }
  }

  /** Commits the rows with the mark of their last batch. It can be repeated after a crash. */
  public void commit(BatchMark mark) {
    SparkSessions.whileActive(
        table.spark(),
        () -> {
          pending.ifPresent(transaction -> commit(transaction, mark));
          if (staged.hasChangeFeed() && !table.hasChangeFeed()) {
            resumeChangeFeed();
          }
        });
    // Jobs keep notes about the rows beside them, under names that Delta passes over.
    StoragePath from = StoragePath.at(staged.location(), table.spark());
    StoragePath to = StoragePath.at(table.location(), table.spark());
    from.list().stream()
        .filter(name -> name.startsWith("_") && !name.matches("_delta_log|_change_data|.*=.*"))
        .forEach(name -> to.resolve(name).write(from.resolve(name).read().orElseThrow()));
  }

  private void writeFiles() {
    Snapshot old = table.history().latest();
    OptimisticTransaction transaction =
        table.history().log().startTransaction(Option.empty(), Option.apply(old));
    if (old.version() < 0) {
      transaction.updateMetadataForNewTable(
          metadata(
              Metadata.apply(
                  UUID.randomUUID().toString(),
                  null,
                  null,
                  staged.history().latest().metadata().format(),
                  null,
                  ScalaConverters.seq(List.of()),
                  ScalaConverters.map(Map.of()),
                  Option.apply(System.currentTimeMillis()))));
    } else {
      transaction.readWholeTable();
      transaction.updateMetadataForTableOverwrite(metadata(old.metadata()));
      table.viewAt(old.version()).entries().forEach(file -> actions.add(file.remove()));
    }
    TableSnapshot rows = staged.view();
    if (!rows.isEmpty()) {
      actions.addAll(
          DataFileWriter.write(
              transaction,
              rows.rows(),
              staged.hasChangeFeed()
                  ? ManagedTable.rowsInARewrittenFile(transaction.metadata())
                  : DataFileWriter.ANY_SIZE));
    }
    pending = Optional.of(transaction);
  }

  private Metadata metadata(Metadata old) {
    Metadata wanted = staged.history().latest().metadata();
    StructType schema =
        TypeWideningMetadata.removeTypeWideningMetadata(
                DeltaColumnMapping.dropColumnMappingMetadata(wanted.schema()))
            ._1();
    Map<String, String> properties = ScalaConverters.javaMap(old.configuration());
    properties.keySet().removeAll(Set.of(TableLayout.INDEXED, CHANGE_FEED));
    // The staged table has derived these from its own records and settings.
    properties
        .keySet()
        .removeIf(
            key ->
                key.equals(TableLayout.ADDED_COLUMNS)
                    || key.equals(TableLayout.REGISTRY_COLUMNS)
                    || (key.equals(TableLayout.INDEXED_COUNT)
                        && !SensitiveColumns.in(old.schema()).isEmpty()));
    properties.putAll(
        Maps.filterKeys(
            ScalaConverters.javaMap(wanted.configuration()), key -> !NOT_INHERITED.contains(key)));
    properties.putAll(StorableTypes.tableFeatures(schema));
    if (SchemaEvolution.hasColumnMapping(old) || SchemaEvolution.hasColumnMapping(wanted)) {
      // Delta refuses to change mapped columns and rows in one commit while the feed is on.
      properties.remove(CHANGE_FEED);
    }
    return SchemaEvolution.edited(old, schema, wanted, properties);
  }

  private void commit(OptimisticTransaction transaction, BatchMark mark) {
    actions.add(
        new SetTransaction(
            DeltaMarks.appId(mark), mark.batchId(), Option.apply(System.currentTimeMillis())));
    table.commitFenced(
        transaction,
        actions,
        new DeltaOperations.Write(
            SaveMode.Overwrite,
            Option.apply(transaction.metadata().partitionColumns()),
            Option.empty(),
            Option.apply(DeltaMarks.userMetadata(mark)),
            Option.empty(),
            Option.apply(true),
            Option.empty(),
            Option.empty(),
            Option.empty()));
  }

  private void resumeChangeFeed() {
    Snapshot latest = table.history().latest();
    OptimisticTransaction transaction =
        table.history().log().startTransaction(Option.empty(), Option.apply(latest));
    Map<String, String> on = Map.of(CHANGE_FEED, "true");
    transaction.updateMetadata(
        SchemaEvolution.withSchema(latest.metadata(), latest.metadata().schema(), on), false);
    table.commitFenced(
        transaction, List.of(), new DeltaOperations.SetTableProperties(ScalaConverters.map(on)));
  }
}
