package dev.medallion.benchmark.baseline;

import io.delta.tables.DeltaTable;
import java.util.Map;
import java.util.concurrent.TimeoutException;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.streaming.StreamingQueryException;

/**
 * The pipeline as the manuals of Spark and Delta teach it: a query for each table, and no tuning.
 */
public final class UntunedJob extends BaselineJob {
  private UntunedJob(String[] arguments) {
    super(arguments, Map.of());
  }

  public static void main(String[] arguments) throws TimeoutException, StreamingQueryException {
    new UntunedJob(arguments).run();
  }

  @Override
  void startQueries() throws TimeoutException, StreamingQueryException {
    Dataset<Row> records = kafka();
    createForStream(BRONZE, records);
    start(BRONZE, appendTo(BRONZE, records));

    Dataset<Row> parsed = parse(delta().load(path(BRONZE)));
    Dataset<Row> unique =
        valid(parsed).withWatermark("event_time", WITHIN).dropDuplicatesWithinWatermark("event_id");
    createForStream(SILVER, valid(parsed));
    start(SILVER, appendTo(SILVER, unique));
    start(REJECTS, appendTo(REJECTS, rejected(parsed)));

    Dataset<Row> silver = delta().load(path(SILVER));
    create(GOLD, sales(silver));
    start(
        GOLD,
        sales(silver.withWatermark("event_time", WITHIN))
            .writeStream()
            .outputMode("update")
            .foreachBatch(this::upsert));
  }

  private void upsert(Dataset<Row> batch, Long id) {
    DeltaTable.forPath(batch.sparkSession(), path(GOLD))
        .as("gold")
        .merge(batch.as("batch"), SAME_GROUP)
        .whenMatched()
        .updateAll()
        .whenNotMatched()
        .insertAll()
        .execute();
  }
}
