package dev.medallion.framework;

import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Rows, in batch or as a stream, with their lineage. */
public record Records(Dataset<Row> rows, Lineage lineage) {
  /** The result of applying {@code step}: other rows, and a longer chain. */
  public Records then(String step, Dataset<Row> result) {
    return new Records(result, lineage.then(step));
  }

  /** Other rows with the same lineage. */
  public Records with(Dataset<Row> other) {
    return new Records(other, lineage);
  }

  /** The rows with the {@code _lineage} column. */
  public Dataset<Row> stamped() {
    return rows.withColumn(Lineage.COLUMN, Engine.get().batchConstant(lineage.toColumn()));
  }
}
