package dev.medallion.framework.internal.checkpoint;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.internal.Storage;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** An extractor whose offsets only point into a log of its own, within the checkpoint. */
public interface KeepsOwnLog {
  /** Whether the log in {@code stream} reaches {@code position}. */
  boolean reaches(Storage stream, String position);

  /** Writes the log again from the rows that the stream has put into a bronze table. */
  void restoreLog(Storage stream, BatchMark last, Dataset<Row> bronze);
}
