package dev.medallion.gold.internal;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.count;
import static org.apache.spark.sql.functions.lit;

import dev.medallion.framework.Batch;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.delta.TableChange;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.metrics.BatchCounts;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.transform.grouping.TimeWindows;
import dev.medallion.internal.Schemas;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** Reduces each batch to partial aggregates, and merges them into the table. */
record IncrementalMerge(GoldTable table, PartialAggregates partials, GoldRows stored)
    implements RefreshStrategy {
  private static final String ROWS = "_rows_read";

  @Override
  public Dataset<Row> columns(Dataset<Row> source) {
    StructType visible = table.query(source).schema();
    Stream<StructField> hidden =
        Arrays.stream(partials.reduce(table.grouping(), source, List.of()).schema().fields())
            .filter(field -> !Schemas.has(visible, field.name()));
    return Schemas.empty(
        source.sparkSession(),
        new StructType(
            Stream.concat(Arrays.stream(visible.fields()), hidden).toArray(StructField[]::new)));
  }

  @Override
  public BatchWrites apply(Batch batch, BatchCache cache) {
    Dataset<Row> reduced =
        cache.rows(
            partials.reduce(
                table.grouping(), table.filtered(batch.rows()), List.of(count(lit(1)).as(ROWS))));
    GoldRows.Extent extent = stored.measure(reduced, col(ROWS));
    boolean once =
        table
            .grouping()
            .windows()
            .filter(window -> window.type() == TimeWindows.Type.SLIDING)
            .isEmpty();
    BatchCounts counts =
        new BatchCounts()
            .add(CountNames.READ, once ? extent.rows() : table.filtered(batch.rows()).count())
            .add(CountNames.WRITTEN, extent.keys());
    if (extent.keys() == 0) {
      return BatchWrites.of(TableChange.none()).counting(counts);
    }
    TableSnapshot files = stored.near(extent, reduced);
    Stream<Column> keys =
        table.grouping().keys().stream().map(name -> col(GoldRows.UPDATE).getField(name).as(name));
    Stream<Column> parts =
        partials.parts().stream()
            .map(
                part ->
                    part.combine()
                        .apply(
                            col(GoldRows.BEFORE).getField(part.name()),
                            col(GoldRows.UPDATE).getField(part.name()))
                        .as(part.name()));
    Dataset<Row> merged =
        stored
            .beside(files, reduced)
            .select(
                Stream.of(Stream.of(col(GoldRows.BEFORE), col(GoldRows.UPDATE)), keys, parts)
                    .flatMap(columns -> columns)
                    .toArray(Column[]::new));
    return BatchWrites.of(
            stored.rewrite(
                files,
                merged,
                lit(true),
                name -> partials.results().getOrDefault(name, Schemas.column(name)),
                batch.lineage()))
        .counting(counts);
  }
}
