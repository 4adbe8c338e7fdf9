package dev.medallion.gold.internal;

import dev.medallion.framework.Batch;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.spark.BatchCache;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** A way to bring a table of sessions, or one with a watermark, up to date with a batch. */
sealed interface WindowRefresh permits SessionRecompute, StatefulAggregation {
  /** The table's columns, lineage aside, given an empty source. */
  Dataset<Row> columns(Dataset<Row> source);

  /** The stream whose batches {@link #apply} takes. */
  default Dataset<Row> open(Dataset<Row> source) {
    return source;
  }

  BatchWrites apply(Batch batch, BatchCache cache);
}
