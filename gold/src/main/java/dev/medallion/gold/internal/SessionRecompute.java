package dev.medallion.gold.internal;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.count;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.max;
import static org.apache.spark.sql.functions.min;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.timestamp_micros;
import static org.apache.spark.sql.functions.unix_micros;

import dev.medallion.framework.Batch;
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
import dev.medallion.framework.internal.table.TableExtractor;
import dev.medallion.framework.internal.transform.grouping.AliasedExpression;
import dev.medallion.framework.internal.transform.grouping.GroupByQuery;
import dev.medallion.framework.internal.transform.grouping.TimeWindows;
import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.TimestampType;

/**
 * Computes again, from the source table as it stood at the end of the batch, the sessions that the
 * batch touches.
 */
record SessionRecompute(GoldTable table, WindowRows stored, ManagedTable source)
    implements WindowRefresh {
  private static final String ROWS = "_rows_read";

  @Override
  public Dataset<Row> columns(Dataset<Row> empty) {
    return table.query(empty);
  }

  @Override
  public BatchWrites apply(Batch batch, BatchCache cache) {
    Dataset<Row> changed = table.filtered(batch.rows());
    TableSnapshot files = source.viewAt(TableExtractor.endVersion(batch.mark()));
    return recomputeSessions(changed, files, batch.lineage(), cache);
  }

  /**
   * A changed row can move, join or split sessions. So each group's span of change is widened to
   * the sessions that it meets; no other session can reach into that, and all within it is made
   * anew.
   */
  private BatchWrites recomputeSessions(
      Dataset<Row> changed, TableSnapshot files, Lineage lineage, BatchCache cache) {
    GroupByQuery grouping = table.grouping();
    TimeWindows windows = grouping.windows().orElseThrow();
    List<String> groups = grouping.groups().stream().map(AliasedExpression::name).toList();
    Column[] expressions =
        grouping.groups().stream().map(AliasedExpression::column).toArray(Column[]::new);
    Column time = windows.time();
    Dataset<Row> reach =
        cache.rows(
            changed
                .where(time.isNotNull())
                .groupBy(expressions)
                .agg(
                    min(time).as(TimeWindows.START),
                    timestamp_micros(max(unix_micros(time)).plus(windows.lengthInMicros()))
                        .as(TimeWindows.END),
                    count(lit(1)).as(ROWS))
                .where(col(ROWS).gt(0)));
    WindowRows.Extent extent = stored.measure(reach, col(ROWS));
    BatchCounts counts = new BatchCounts().add(CountNames.READ, extent.rows());
    if (extent.keys() == 0) {
      return BatchWrites.of(TableChange.none()).counting(counts);
    }
    List<ValueRanges.Span> spans = extent.times().spans();
    TableSnapshot near =
        stored
            .table()
            .view()
            .near(
                TimeWindows.START,
                new ValueRanges(
                    List.of(
                        new ValueRanges.Span(Long.MIN_VALUE, spans.get(spans.size() - 1).last())),
                    false))
            .near(
                TimeWindows.END,
                new ValueRanges(
                    List.of(new ValueRanges.Span(spans.get(0).first(), Long.MAX_VALUE)), false));
    Column[] keys = Schemas.columns(grouping.keys());
    Dataset<Row> stale =
        cache.rows(
            meeting(
                    near.rows(),
                    List.of(Schemas.columns(groups)),
                    col(TimeWindows.START),
                    col(TimeWindows.END),
                    reach,
                    extent.keys())
                .select(keys));
    Dataset<Row> widened =
        cache.rows(
            reach
                .select(keys)
                .union(stale)
                .groupBy(Schemas.columns(groups))
                .agg(
                    min(TimeWindows.START).as(TimeWindows.START),
                    max(TimeWindows.END).as(TimeWindows.END)));
    Dataset<Row> candidates = during(stored.measure(widened, lit(1L)).times(), files);
    return stored.replace(
        stale,
        grouping.apply(
            meeting(candidates, List.of(expressions), time, time, widened, extent.keys())),
        lineage,
        counts,
        cache);
  }

  /** The rows that, from {@code first} to {@code last}, meet the span of their group. */
  private Dataset<Row> meeting(
      Dataset<Row> rows,
      List<Column> group,
      Column first,
      Column last,
      Dataset<Row> spans,
      long size) {
    Column span = col("_span");
    Column sameGroup =
        NullSafeKeys.equal(
            group,
            NullSafeKeys.within(
                "_span", table.grouping().groups().stream().map(AliasedExpression::name).toList()));
    return rows.join(
        NullSafeKeys.hinted(spans.select(struct(col("*")).as("_span")), size),
        sameGroup
            .and(first.leq(span.getField(TimeWindows.END)))
            .and(last.geq(span.getField(TimeWindows.START))),
        "left_semi");
  }

  /** The source's rows that pass the filter, read only from the files near these times. */
  private Dataset<Row> during(ValueRanges times, TableSnapshot files) {
    Optional<String> column =
        table
            .grouping()
            .windows()
            .map(TimeWindows::column)
            .filter(
                name ->
                    Schemas.field(source.schema(), name).orElseThrow().dataType()
                        instanceof TimestampType);
    return table.filtered(
        column
            .map(name -> files.near(name, times).rows().where(times.admit(Schemas.column(name))))
            .orElseGet(files::rows));
  }
}
