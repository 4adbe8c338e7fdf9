package dev.medallion.framework;

import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Where a loader hands the rows that its sink refuses, before it commits the others. */
@FunctionalInterface
public interface DeadLetters {
  /** The text column that says why a row was refused. */
  String REASON = "_reason";

  /**
   * Stores the rows durably, or throws, naming the first, when there is nowhere to store them.
   *
   * @param refused at least one row, with the {@link #REASON} column beside its own
   */
  void accept(Dataset<Row> refused);
}
