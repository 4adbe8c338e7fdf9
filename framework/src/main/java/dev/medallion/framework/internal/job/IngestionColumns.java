package dev.medallion.framework.internal.job;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.concat_ws;
import static org.apache.spark.sql.functions.hex;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.row_number;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.to_json;
import static org.apache.spark.sql.functions.xxhash64;

import dev.medallion.framework.Lineage;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.spark.BatchConstant;
import java.time.Instant;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.expressions.Window;

/** Gives each record that enters a pipeline its time of arrival and its identity. */
public final class IngestionColumns {
  private IngestionColumns() {}

  public static Dataset<Row> add(Dataset<Row> rows, Instant ingestedAt) {
    Dataset<Row> own =
        rows.drop(Lineage.COLUMN, MetadataColumns.INGESTED_AT, MetadataColumns.RECORD_ID);
    Dataset<Row> placed = MetadataColumns.position(own.schema()).isEmpty() ? numbered(own) : own;
    return placed.withColumn(MetadataColumns.INGESTED_AT, BatchConstant.of(lit(ingestedAt)));
  }

  /** A replay may read rows in another order, so the id comes from the content and its repeats. */
  private static Dataset<Row> numbered(Dataset<Row> rows) {
    Column id = col(MetadataColumns.RECORD_ID);
    return rows.withColumn(MetadataColumns.RECORD_ID, xxhash64(to_json(struct(col("*")))))
        .withColumn(
            MetadataColumns.RECORD_ID,
            concat_ws("-", hex(id), row_number().over(Window.partitionBy(id).orderBy(id))));
  }
}
