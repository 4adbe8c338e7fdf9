package dev.medallion.framework;

import dev.medallion.framework.internal.commit.BatchWrites;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/**
 * What a batch should add to its target. It only describes; the base class writes. Get one from
 * {@link #of}; it is not to be implemented.
 */
public interface BatchResult {
  /** These rows, to be appended to a table or loaded into a sink. */
  static BatchResult of(Dataset<Row> rows) {
    return new BatchWrites().writing(rows);
  }
}
