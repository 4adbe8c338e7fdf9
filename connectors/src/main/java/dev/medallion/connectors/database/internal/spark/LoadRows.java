package dev.medallion.connectors.database.internal.spark;

import dev.medallion.framework.internal.spark.InternalRows;
import java.io.Serializable;
import java.sql.SQLException;
import java.util.Iterator;
import java.util.List;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.InternalRow;

/** The rows of a load, which reach a {@link BulkRowWriter} in Spark's internal form. */
public final class LoadRows {
  /** What one task does with its partition. */
  @FunctionalInterface
  public interface PartitionTask<T> extends Serializable {
    T run(TaskRows rows);
  }

  /** The rows of one partition. */
  public record TaskRows(int partition, Iterator<InternalRow> rows) {
    public boolean isEmpty() {
      return !rows.hasNext();
    }

    /**
     * Writes the rows, and returns how many the writer took.
     *
     * @param idColumn the column that numbers the rows, or -1 to stop at the first that is rejected
     * @param rejected is told the number of each row that cannot be sent, and why
     */
    public long copyTo(
        BulkRowWriter writer, int idColumn, java.util.function.BiConsumer<Long, String> rejected)
        throws SQLException {
      long count = 0;
      while (rows.hasNext()) {
        InternalRow row = rows.next();
        try {
          writer.write(row);
          count++;
        } catch (BulkRowWriter.UnsupportedValueException e) {
          rejected.accept(idColumn < 0 ? 0 : row.getLong(idColumn), String.valueOf(e.getMessage()));
          if (idColumn < 0) {
            break;
          }
        }
      }
      writer.finish();
      return count;
    }
  }

  private final JavaRDD<InternalRow> rdd;

  public LoadRows(Dataset<Row> rows) {
    this.rdd = InternalRows.of(rows);
  }

  /** How many tasks would run at once. */
  public int parallelism() {
    int cores = rdd.context().isLocal() ? rdd.context().defaultParallelism() : Integer.MAX_VALUE;
    return Math.min(cores, rdd.getNumPartitions());
  }

  public <T> List<T> inEachPartition(PartitionTask<T> task) {
    return run(rdd, task);
  }

  public <T> T inOnePartition(PartitionTask<T> task) {
    return run(rdd.coalesce(1), task).get(0);
  }

  private static <T> List<T> run(JavaRDD<InternalRow> rdd, PartitionTask<T> task) {
    return rdd.mapPartitionsWithIndex(
            (index, rows) -> List.of(task.run(new TaskRows(index, rows))).iterator(), false)
        .collect();
  }
}
