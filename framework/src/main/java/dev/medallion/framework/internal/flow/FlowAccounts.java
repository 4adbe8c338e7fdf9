package dev.medallion.framework.internal.flow;

import dev.medallion.framework.Step;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Hears of all that happens to a flow's rows between its source and its sink. */
interface FlowAccounts {
  /** Takes rows with dispositions, accounts for them all, and returns those that are kept. */
  Dataset<Row> evaluated(Dataset<Row> rows);

  /**
   * Accounts for a step that drops or adds rows without saying which. Its result has {@link
   * JoinStep#REPEAT}.
   */
  void transformed(Step step, Dataset<Row> before, Dataset<Row> after);

  /** Hears of the rows that go into an aggregation, after which a row is no longer a record. */
  void aggregating(Dataset<Row> rows, Step step);
}
