package dev.medallion.silver.internal.replay;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;

import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.NullSafeKeys;
import dev.medallion.framework.internal.RecordParts;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.RowRemoval;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.spark.SqlExpression;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.Rule;
import dev.medallion.internal.Schemas;
import dev.medallion.silver.internal.RecordValues;
import dev.medallion.silver.internal.SilverTable;
import dev.medallion.silver.internal.cdc.KeyChanges;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.StructType;

/**
 * Finds the records that an erasure takes from a silver table, and gives their places to those that
 * they displaced.
 */
public final class RecordErasure {
  /**
   * What a search has found.
   *
   * @param records the identities of whole bronze records
   * @param unreadable how many other records are too broken to tell
   * @param otherEvents how many rows of silver do not match, and share a record with one that does
   */
  public record Found(Dataset<Row> records, long unreadable, long otherEvents) {}

  private final SilverTable table;
  private final RunContext context;
  private final BatchCache cache;
  private final RecordValues values;

  public RecordErasure(SilverTable table, RunContext context, BatchCache cache) {
    this.table = table;
    this.context = context;
    this.cache = cache;
    this.values = new RecordValues(table, context, cache);
  }

  /**
   * The records that match, every change of a row that matches, and the tombstones that only they
   * account for.
   */
  public Found find(RecordSearch search) {
    Optional<Instant> expired =
        new RowRemoval(ManagedTable.named(context, table.from())).expiredBefore();
    Dataset<Row> bronze = expired.map(this::withRejectedBefore).orElseGet(() -> rows(table.from()));
    Dataset<Row> silver = rows(table.name());
    Dataset<Row> matched = search.among(bronze);
    List<Dataset<Row>> others = new ArrayList<>();
    if (expired.isPresent()) {
      others.add(silver);
      values.changeLog().ifPresent(others::add);
    }
    if (!table.steps().isEmpty()) {
      // Only a kept record has a row in silver, and its copies must match by the same columns.
      Dataset<Row> decoded = values.decoded(bronze);
      Dataset<Row> transformed = values.transformed(decoded);
      if (!search.columns().stream()
          .allMatch(name -> SqlExpression.keepsColumn(decoded, transformed, name))) {
        others.add(transformed);
      }
    }
    Dataset<Row> direct =
        cache.rows(
            others.stream()
                .flatMap(rows -> search.matching(rows).stream())
                .reduce(matched, (some, more) -> some.unionByName(more, true)));
    Dataset<Row> parts =
        values
            .changeLog()
            .map(log -> cache.rows(withOtherChanges(direct, bronze, log)))
            .orElse(direct);
    Dataset<Row> records =
        cache.rows(
            withTombstones(
                    parts.select(Schemas.columns(RecordParts.recordIdentity(parts.schema()))),
                    bronze)
                .distinct());
    return new Found(
        records,
        MetadataColumns.except(search.unreadable(bronze), records).count(),
        values.splitsRecords()
            ? MetadataColumns.except(MetadataColumns.among(silver, records), parts).count()
            : 0);
  }

  /**
   * Evaluates again the records that were set aside for an erased one, or were superseded by it.
   * The erased records are gone from the table and its companions, and are still in bronze.
   */
  public void reevaluate(Dataset<Row> erased) {
    Dataset<Row> bronze = rows(table.from());
    Dataset<Row> gone = values.decoded(MetadataColumns.among(bronze, erased));
    Dataset<Row> quarantine = rows(table.quarantineTable());
    List<Dataset<Row>> displaced = new ArrayList<>();
    values
        .changeLog()
        .ifPresent(log -> displaced.add(sharing(log, values.changeKey(), named(gone))));
    if (!values.dedupeKey().isEmpty()) {
      Dataset<Row> duplicates =
          quarantine.where(col(Dispositions.DISPOSITION).equalTo(Dispositions.DUPLICATE));
      Dataset<Row> found =
          sharing(
              values.decoded(MetadataColumns.among(bronze, duplicates)), values.dedupeKey(), gone);
      displaced.add(
          MetadataColumns.among(
              duplicates,
              found.select(Schemas.columns(RecordParts.recordIdentity(found.schema())))));
    }
    for (Rule rule : values.uniqueness()) {
      Dataset<Row> repeats =
          quarantine.where(functions.array_contains(col(Dispositions.REASONS), rule.repeated()));
      displaced.add(
          MetadataColumns.among(
              repeats,
              sharing(
                  values.transformed(values.decoded(MetadataColumns.among(bronze, repeats))),
                  rule.columns(),
                  values.transformed(gone))));
    }
    displaced.stream()
        .reduce(Dataset::union)
        .map(cache::rows)
        .filter(rows -> !rows.isEmpty())
        .ifPresent(rows -> new QuarantineReplay(table, rows, context).commit());
  }

  /**
   * Erasing only the matching changes would bring back an earlier version of the row, and leave its
   * deletes.
   */
  private Dataset<Row> withOtherChanges(Dataset<Row> found, Dataset<Row> bronze, Dataset<Row> log) {
    List<String> key = values.changeKey();
    Dataset<Row> decoded = values.decoded(bronze);
    Column[] columns =
        Schemas.columns(
            Stream.concat(MetadataColumns.identity(decoded.schema()).stream(), key.stream())
                .distinct()
                .toList());
    Dataset<Row> rejected =
        MetadataColumns.among(
            bronze,
            rows(table.quarantineTable())
                .where(col(Dispositions.DISPOSITION).equalTo(Dispositions.REJECTED)));
    // A change in which another value does not fit still names its row.
    Dataset<Row> salvaged = table.pseudonymize(table.decoding(context).salvage(rejected), context);
    Dataset<Row> changes =
        cache.rows(
            named(
                Stream.of(decoded, log, salvaged)
                    .map(rows -> rows.select(columns))
                    .reduce(Dataset::union)
                    .orElseThrow()));
    Dataset<Row> keys = MetadataColumns.among(changes, found);
    if (Schemas.has(log.schema(), PayloadDecoder.KEY_CHANGE_LSN)) {
      keys = new KeyChanges(key, cache).allKeysOf(keys, named(log));
    }
    return found.unionByName(MetadataColumns.identities(sharing(changes, key, keys)), true);
  }

  /** A tombstone has no value to match, and its key may name the person. */
  private static Dataset<Row> withTombstones(Dataset<Row> records, Dataset<Row> bronze) {
    if (!Schemas.has(bronze.schema(), MetadataColumns.RAW_KEY)) {
      return records;
    }
    Column isTombstone = col(MetadataColumns.RAW_VALUE).isNull();
    String[] key = {MetadataColumns.RAW_KEY};
    Dataset<Row> erasedKeys = MetadataColumns.among(bronze, records).select(key[0]);
    Dataset<Row> remaining =
        MetadataColumns.except(bronze.where(functions.not(isTombstone)), records).select(key[0]);
    return records.union(
        MetadataColumns.identities(
            bronze
                .where(isTombstone)
                .join(erasedKeys.join(remaining, key, "left_anti"), key, "left_semi")));
  }

  /** Bronze, and the payloads that quarantine still has of its expired records. */
  private Dataset<Row> withRejectedBefore(Instant time) {
    Dataset<Row> bronze = rows(table.from());
    Dataset<Row> rejected =
        RowRemoval.arrivedBefore(ManagedTable.named(context, table.quarantineTable()).view(), time)
            .where(col(Dispositions.DISPOSITION).equalTo(Dispositions.REJECTED));
    StructType own = Schemas.filter(bronze.schema(), name -> !Schemas.isAdded(name));
    Column record =
        own.isEmpty()
            ? lit(null)
            : functions.from_json(col(MetadataColumns.RAW_VALUE).cast("string"), own);
    return bronze.union(
        rejected.select(
            Arrays.stream(bronze.schema().fields())
                .map(
                    field ->
                        Schemas.has(own, field.name())
                            ? record.getField(field.name())
                            : Schemas.has(rejected.schema(), field.name())
                                ? Schemas.column(field.name())
                                : lit(null).cast(field.dataType()))
                .toArray(Column[]::new)));
  }

  /** Leaves out truncations, and records whose key could not be read. */
  private Dataset<Row> named(Dataset<Row> changes) {
    return changes.where(
        values.changeKey().stream()
            .map(name -> Schemas.column(name).isNotNull())
            .reduce(lit(false), Column::or));
  }

  private static Dataset<Row> sharing(Dataset<Row> rows, List<String> key, Dataset<Row> others) {
    return NullSafeKeys.semiJoin(
        rows, Schemas.columns(key), others.select(Schemas.columns(key)), Long.MAX_VALUE);
  }

  private Dataset<Row> rows(String name) {
    return ManagedTable.named(context, name).view().rows();
  }
}
