package dev.medallion.framework.internal.commit;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.monotonically_increasing_id;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.row_number;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.Load;
import dev.medallion.framework.internal.ChangeFeed;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.NullSafeKeys;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableChange;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.internal.Schemas;
import java.util.Arrays;
import java.util.List;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.expressions.Window;

/** Upserts rows into a Delta table, by rewriting the files that hold their keys. */
record TableUpsert(ManagedTable table, List<String> keys) {
  private static final String PLACE = "_place";
  private static final String BEFORE = "before";
  private static final String UPDATE = "update";

  /** The rows of each key in the order of their source, which the order of reading need not be. */
  static Dataset<Row> inSourceOrder(Dataset<Row> rows, List<String> keys) {
    List<String> position = MetadataColumns.position(rows.schema());
    return position.isEmpty() || position.contains(MetadataColumns.RECORD_ID)
        ? rows
        : rows.repartition(Schemas.columns(keys)).sortWithinPartitions(Schemas.columns(position));
  }

  /** The last row of each key. */
  Dataset<Row> latest(Dataset<Row> rows) {
    return inSourceOrder(rows, keys)
        .withColumn(PLACE, monotonically_increasing_id())
        .withColumn(
            PLACE,
            row_number().over(Window.partitionBy(Schemas.columns(keys)).orderBy(col(PLACE).desc())))
        .where(col(PLACE).equalTo(1))
        .drop(PLACE);
  }

  /** A column that the updates lack keeps its stored value. */
  TableChange change(Dataset<Row> updates, long size) {
    Column[] key = Schemas.columns(keys);
    TableSnapshot files =
        table.view().holding(rows -> NullSafeKeys.semiJoin(rows, key, updates.select(key), size));
    Column[] fields =
        Arrays.stream(table.schema().fields())
            .map(
                field ->
                    col(Schemas.has(updates.schema(), field.name()) ? UPDATE : BEFORE)
                        .getField(field.name())
                        .cast(field.dataType())
                        .as(field.name()))
            .toArray(Column[]::new);
    Column deleted =
        Schemas.has(updates.schema(), Load.DELETED)
            ? col(UPDATE).getField(Load.DELETED).eqNullSafe(true)
            : lit(false);
    Dataset<Row> outcome =
        files
            .rows()
            .select(struct(col("*")).as(BEFORE))
            .join(
                updates.select(struct(col("*")).as(UPDATE)),
                NullSafeKeys.equal(
                    NullSafeKeys.within(BEFORE, keys), NullSafeKeys.within(UPDATE, keys)),
                "full")
            .select(
                col(BEFORE),
                when(col(UPDATE).isNull(), col(BEFORE))
                    .when(not(deleted), struct(fields))
                    .as("after"));
    TableChange change = TableChange.rewrite(files, outcome, keys);
    return table.hasChangeFeed()
        ? change
        : new TableChange(
            change
                .rows()
                .map(rows -> rows.where(col(ChangeFeed.TYPE).isNull()).drop(ChangeFeed.TYPE)),
            change.replaced());
  }
}
