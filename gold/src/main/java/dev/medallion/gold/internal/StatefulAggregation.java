package dev.medallion.gold.internal;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.timestamp_micros;
import static org.apache.spark.sql.functions.unix_micros;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.Batch;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableLayout;
import dev.medallion.framework.internal.metrics.BatchCounts;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.grouping.TimeWindows;
import dev.medallion.internal.OffsetLogEntry;
import dev.medallion.internal.Schemas;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/**
 * Keeps a table from Spark's own state. Spark drops late rows without saying which, so each row's
 * identity and time go round the aggregation, and are held against the batch's watermark.
 */
record StatefulAggregation(
    GoldTable table, Watermark watermark, WindowRows stored, RunContext context)
    implements WindowRefresh {
  private static final String SEEN = "_seen";
  private static final String LATE = "late";
  private static final String FUTURE = "future";

  @Override
  public Dataset<Row> columns(Dataset<Row> source) {
    Dataset<Row> leftOut = leftOut(seen(source), Instant.EPOCH);
    new ManagedTable(context.spark(), lateLocation())
        .ensure(new TableLayout(leftOut.schema(), List.of(), List.of(), TableLayout.Feed.APPENDS));
    return table.query(source);
  }

  @Override
  public Dataset<Row> open(Dataset<Row> source) {
    Dataset<Row> rows = table.filtered(source);
    Dataset<Row> aggregated =
        watermark.mode() == Watermark.Mode.COMPLETE
            ? table.grouping().inSparkWindows(rows, Optional.empty())
            : table
                .grouping()
                .inSparkWindows(rows.where(not(isFuture())), Optional.of(watermark.delay()));
    return aggregated.unionByName(seen(rows).select(struct(col("*")).as(SEEN)), true);
  }

  @Override
  public BatchWrites apply(Batch batch, BatchCache cache) {
    // Reading the batch once and whole is also what makes Spark commit its state.
    Dataset<Row> all = cache.rows(batch.rows());
    Dataset<Row> seen = all.where(col(SEEN).isNotNull()).select(SEEN + ".*");
    Dataset<Row> windows = all.where(col(SEEN).isNull()).drop(SEEN);
    BatchCounts counts = new BatchCounts().add(CountNames.READ, seen.count());
    if (watermark.mode() == Watermark.Mode.COMPLETE) {
      return stored.replace(stored.table().view().rows(), windows, batch.lineage(), counts, cache);
    }
    Dataset<Row> leftOut = leftOut(seen, OffsetLogEntry.watermarkOf(batch.mark().position()));
    List<Row> groups = leftOut.groupBy(Dispositions.DISPOSITION).count().collectAsList();
    groups.forEach(group -> counts.add(group.getString(0), group.getLong(1)));
    BatchWrites writes = stored.replace(windows.limit(0), windows, batch.lineage(), counts, cache);
    return groups.isEmpty() ? writes : writes.alongside(lateLocation(), leftOut);
  }

  private Dataset<Row> seen(Dataset<Row> rows) {
    return rows.select(
        Schemas.columns(
            Stream.concat(
                    MetadataColumns.identity(rows.schema()).stream(), Stream.of(windows().column()))
                .distinct()
                .toList()));
  }

  /** The rows that came too late for at least one of their windows, or from too far ahead. */
  private Dataset<Row> leftOut(Dataset<Row> seen, Instant mark) {
    TimeWindows windows = windows();
    Dataset<Row> ends =
        table.grouping().hasSessions()
            ? seen.withColumn(
                TimeWindows.END,
                timestamp_micros(unix_micros(windows.time()).plus(windows.lengthInMicros())))
            : windows.label(seen);
    Column disposition =
        when(isFuture(), FUTURE).when(windows.onClock(col(TimeWindows.END)).leq(lit(mark)), LATE);
    return ends.select(
            Stream.concat(
                    Stream.of(disposition.as(Dispositions.DISPOSITION)),
                    Arrays.stream(Schemas.columns(Schemas.names(seen.schema()))))
                .toArray(Column[]::new))
        .where(not(Dispositions.kept()))
        .distinct();
  }

  private Column isFuture() {
    return unix_micros(windows().time())
        .minus(unix_micros(col(MetadataColumns.INGESTED_AT)))
        .gt(TimeUnit.MICROSECONDS.convert(watermark.maxFuture()));
  }

  private TimeWindows windows() {
    return table.grouping().windows().orElseThrow();
  }

  private String lateLocation() {
    return context.config().location(table.late());
  }
}
