package dev.medallion.framework.internal.source;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.internal.storage.StoragePath;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** An extractor whose offsets only point into a log of its own, within the checkpoint. */
public interface KeepsOwnLog {
  /** Whether the log in {@code stream} reaches {@code position}. */
  boolean reaches(StoragePath stream, String position);

  /** Writes the log again from the rows that the stream has put into a bronze table. */
  void restoreLog(StoragePath stream, BatchMark last, Dataset<Row> bronze);
}
