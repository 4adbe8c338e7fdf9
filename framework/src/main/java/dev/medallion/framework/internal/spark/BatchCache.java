package dev.medallion.framework.internal.spark;

import java.util.ArrayList;
import java.util.List;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** The rows that one batch computes once and reads several times, until it is committed. */
public final class BatchCache implements AutoCloseable {
  private final List<MaterializedBatch> held = new ArrayList<>();

  public Dataset<Row> rows(Dataset<Row> rows) {
    return materialize(rows).rows();
  }

  /** For a caller that also reads the rows in their internal form. */
  public MaterializedBatch materialize(Dataset<Row> rows) {
    MaterializedBatch batch = new MaterializedBatch(rows);
    held.add(batch);
    return batch;
  }

  @Override
  public void close() {
    held.forEach(MaterializedBatch::close);
  }
}
