package dev.medallion.gold.internal;

import static org.apache.spark.sql.functions.call_function;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.count;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.max;
import static org.apache.spark.sql.functions.min;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.sum;
import static org.apache.spark.sql.functions.unix_micros;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.Lineage;
import dev.medallion.framework.internal.NullSafeKeys;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableChange;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.delta.ValueRanges;
import dev.medallion.framework.internal.metrics.BatchCounts;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.transform.grouping.GroupByQuery;
import dev.medallion.framework.internal.transform.grouping.TimeWindows;
import dev.medallion.internal.Schemas;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** The rows that a gold table holds, and how some of them are replaced. */
record WindowRows(ManagedTable table, GroupByQuery grouping) {
  /** In {@link #beside}: the stored row, or null. */
  static final String BEFORE = "_before";

  /** In {@link #beside}: what the batch says of the same key, or null. */
  static final String UPDATE = "_update";

  /**
   * Where in time some keys lie.
   *
   * @param starts the starts of their windows
   * @param times all times that their windows cover
   */
  record Extent(long keys, long rows, ValueRanges starts, ValueRanges times) {}

  /**
   * Measures rows that have the table's keys; {@code weight} is how many source rows each stands
   * for.
   */
  Extent measure(Dataset<Row> keyed, Column weight) {
    boolean windowed = grouping.windows().isPresent();
    Column start = windowed ? unix_micros(col(TimeWindows.START)) : lit(0L);
    Column end = windowed ? unix_micros(col(TimeWindows.END)) : lit(0L);

    List<Row> days =
        keyed
            .groupBy(call_function("div", start, lit(ValueRanges.MICROS_IN_A_DAY)))
            .agg(count(lit(1)), sum(weight), min(start), max(start), min(start), max(end))
            .collectAsList();
    return new Extent(
        days.stream().mapToLong(day -> day.getLong(1)).sum(),
        days.stream().mapToLong(day -> day.getLong(2)).sum(),
        ValueRanges.of(days, 3),
        ValueRanges.of(days, 5));
  }

  /** The files that may hold one of the keys. */
  TableSnapshot near(Extent extent, Dataset<Row> keyed) {
    TableSnapshot files =
        grouping.windows().isPresent()
            ? table.view().near(TimeWindows.START, extent.starts())
            : table.view();
    // Where bounds leave far more rows than the batch has, reading keys is cheaper than rewriting.
    boolean wide =
        files.size() > 200_000 && files.size() > 10 * extent.keys() && !grouping.keys().isEmpty();
    Column[] key = Schemas.columns(grouping.keys());
    return wide
        ? files.holding(rows -> NullSafeKeys.semiJoin(rows, key, keyed.select(key), extent.keys()))
        : files;
  }

  /** Each stored row and each update, side by side where their keys are equal. */
  Dataset<Row> beside(TableSnapshot files, Dataset<Row> updates) {
    Dataset<Row> wrapped = updates.select(struct(col("*")).as(UPDATE));
    if (files.isEmpty()) {
      return wrapped.withColumn(BEFORE, lit(null).cast(table.schema()));
    }
    return files
        .rows()
        .select(struct(col("*")).as(BEFORE))
        .join(
            wrapped,
            NullSafeKeys.equal(
                NullSafeKeys.within(BEFORE, grouping.keys()),
                NullSafeKeys.within(UPDATE, grouping.keys())),
            "full");
  }

  /**
   * Rewrites the files.
   *
   * @param rows from {@link #beside}
   * @param exists whether a key that has an update still has a row
   * @param value each column of that row, by name
   */
  TableChange rewrite(
      TableSnapshot files,
      Dataset<Row> rows,
      Column exists,
      Function<String, Column> value,
      Lineage lineage) {
    Column[] fields =
        Arrays.stream(table.schema().fields())
            .map(
                field ->
                    (field.name().equals(Lineage.COLUMN)
                            ? lineage.toColumn()
                            : value.apply(field.name()).cast(field.dataType()))
                        .as(field.name()))
            .toArray(Column[]::new);
    Column after = when(col(UPDATE).isNull(), col(BEFORE)).when(exists, struct(fields));
    return TableChange.rewrite(
        files, rows.select(col(BEFORE).as("before"), after.as("after")), grouping.keys());
  }

  /** Replaces the rows of {@code stale} keys with {@code fresh} rows, which may have other keys. */
  BatchWrites replace(
      Dataset<Row> stale,
      Dataset<Row> fresh,
      Lineage lineage,
      BatchCounts counts,
      BatchCache cache) {
    List<String> key = grouping.keys();
    Dataset<Row> paired =
        stale
            .select(struct(Schemas.columns(key)).as("stale"))
            .join(
                fresh.select(struct(col("*")).as("fresh")),
                NullSafeKeys.equal(
                    NullSafeKeys.within("stale", key), NullSafeKeys.within("fresh", key)),
                "full");
    Stream<Column> keys =
        key.stream()
            .map(
                name ->
                    when(col("fresh").isNull(), col("stale").getField(name))
                        .otherwise(col("fresh").getField(name))
                        .as(name));
    Dataset<Row> updates =
        cache.rows(
            paired.select(
                Stream.concat(keys, Stream.of(col("fresh").as("_fresh"))).toArray(Column[]::new)));
    Extent extent = measure(updates, lit(1L));
    counts.add(CountNames.WRITTEN, extent.keys());
    if (extent.keys() == 0) {
      return BatchWrites.of(TableChange.none()).counting(counts);
    }
    TableSnapshot files = near(extent, updates);
    Column row = col(UPDATE).getField("_fresh");
    return BatchWrites.of(
            rewrite(files, beside(files, updates), row.isNotNull(), row::getField, lineage))
        .counting(counts);
  }
}
