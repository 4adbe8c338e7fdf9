package dev.medallion.connectors.kafka;

import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.streaming.StreamingRelationV2;
import scala.Option;

/** Edits the plan that Spark makes for a Kafka stream. */
final class SparkKafkaPlan {
  private SparkKafkaPlan() {}

  /**
   * The stream without its fallback to Spark's older reader. The fallback prints its options
   * unmasked, the password among them, in each plan and in each error that quotes a plan.
   */
  static Dataset<Row> withoutFallback(Dataset<Row> stream) {
    if (!(stream.queryExecution().analyzed() instanceof StreamingRelationV2 read)) {
      return stream;
    }
    return org.apache.spark.sql.classic.Dataset.ofRows(
        (org.apache.spark.sql.classic.SparkSession) stream.sparkSession(),
        read.copy(
            read.source(),
            read.sourceName(),
            read.table(),
            read.extraOptions(),
            read.output(),
            read.catalog(),
            read.identifier(),
            Option.empty()));
  }
}
