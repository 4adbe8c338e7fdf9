package dev.medallion.connectors.internal.spark;

import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.streaming.StreamingRelationV2;
import scala.Option;

/** Makes datasets from Spark's logical plans. */
public final class LogicalPlans {
  private LogicalPlans() {}

  /** The same rows in another session. */
  public static Dataset<Row> inSession(SparkSession session, Dataset<Row> rows) {
    return ofRows(session, rows.queryExecution().analyzed());
  }

  /**
   * The stream without its V1 fallback, which prints its options unmasked, the password among them,
   * in each plan and in each error that quotes a plan.
   */
  public static Dataset<Row> withoutFallback(Dataset<Row> stream) {
    return stream.queryExecution().analyzed() instanceof StreamingRelationV2 read
        ? ofRows(
            stream.sparkSession(),
            read.copy(
                read.source(),
                read.sourceName(),
                read.table(),
                read.extraOptions(),
                read.output(),
                read.catalog(),
                read.identifier(),
                Option.empty()))
        : stream;
  }

  private static Dataset<Row> ofRows(SparkSession session, LogicalPlan plan) {
    return org.apache.spark.sql.classic.Dataset.ofRows(
        (org.apache.spark.sql.classic.SparkSession) session, plan);
  }
}
