package dev.medallion.connectors.internal.spark;

import java.util.function.UnaryOperator;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.plans.logical.LocalRelation;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.streaming.StreamingRelationV2;
import org.apache.spark.sql.connector.catalog.Table;
import org.apache.spark.sql.execution.datasources.LogicalRelation;
import scala.Option;

/** Makes datasets from Spark's logical plans. */
public final class LogicalPlans {
  private LogicalPlans() {}

  /** The same rows in another session. */
  public static Dataset<Row> inSession(SparkSession session, Dataset<Row> rows) {
    return ofRows(session, rows.queryExecution().analyzed());
  }

  /** The rows of file scans, as a streaming source must hand them to Spark. */
  public static Dataset<Row> asMicroBatch(Dataset<Row> files) {
    return ofRows(files.sparkSession(), streaming(files.queryExecution().analyzed()));
  }

  /**
   * The stream with its table wrapped, and without its V1 fallback, which prints its options
   * unmasked, the password among them, in each plan and in each error that quotes a plan.
   */
  public static Dataset<Row> wrapTable(Dataset<Row> stream, UnaryOperator<Table> wrapper) {
    StreamingRelationV2 read = (StreamingRelationV2) stream.queryExecution().analyzed();
    return ofRows(
        stream.sparkSession(),
        read.copy(
            read.source(),
            read.sourceName(),
            wrapper.apply(read.table()),
            read.extraOptions(),
            read.output(),
            read.catalog(),
            read.identifier(),
            Option.empty()));
  }

  private static Dataset<Row> ofRows(SparkSession session, LogicalPlan plan) {
    return org.apache.spark.sql.classic.Dataset.ofRows(
        (org.apache.spark.sql.classic.SparkSession) session, plan);
  }

  private static LogicalPlan streaming(LogicalPlan plan) {
    if (plan instanceof LogicalRelation files) {
      return files.copy(
          files.relation(), files.output(), files.catalogTable(), true, files.stream());
    }
    if (plan instanceof LocalRelation none) {
      return none.copy(none.output(), none.data(), true, none.stream());
    }
    return plan.mapChildren(LogicalPlans::streaming);
  }
}
