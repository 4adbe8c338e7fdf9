package dev.medallion.benchmark;

import java.util.SplittableRandom;
import java.util.stream.LongStream;
import org.apache.spark.api.java.function.MapFunction;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.StructType;

/** Valid events as Spark's rows, for the measurements that start after Kafka. */
record EventRows(Dataset<Row> rows, ExpectedTotals totals) {
  private static final StructType SCHEMA =
      StructType.fromDDL(
          """
      event_id STRING, event_time TIMESTAMP, user_id BIGINT, session_id STRING, country STRING,
      kind STRING, product_id INT, quantity INT, amount DECIMAL(10,2), page STRING""");

  static EventRows of(SparkSession spark, long count) {
    ExpectedTotals totals = new ExpectedTotals();
    LongStream.range(0, count).forEach(index -> totals.kept(event(index)));
    MapFunction<Long, Row> draw = index -> row(event(index));
    return new EventRows(spark.range(count).map(draw, Encoders.row(SCHEMA)), totals);
  }

  private static ShopEvent event(long index) {
    return ShopEvent.draw(
        new SplittableRandom(index),
        EventGenerator.FIRST_MILLIS + index * 1000 / EventGenerator.BACKLOG_RATE);
  }

  private static Row row(ShopEvent event) {
    return RowFactory.create(
        event.id(),
        new java.sql.Timestamp(event.millis()),
        event.user(),
        event.session(),
        event.country(),
        event.kind(),
        event.product(),
        event.quantity(),
        event.amount(),
        event.page());
  }
}
