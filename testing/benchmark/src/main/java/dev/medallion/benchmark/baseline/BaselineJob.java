package dev.medallion.benchmark.baseline;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.expr;
import static org.apache.spark.sql.functions.from_json;
import static org.apache.spark.sql.functions.window;

import io.delta.tables.DeltaTable;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeoutException;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.streaming.DataStreamReader;
import org.apache.spark.sql.streaming.DataStreamWriter;
import org.apache.spark.sql.streaming.StreamingQueryException;
import org.apache.spark.sql.streaming.Trigger;
import org.apache.spark.sql.types.StructType;

/** The work of {@code events.conf}, as far as the two hand-written jobs have it in common. */
public abstract class BaselineJob {
  public static final String BRONZE = "bronze/events";
  public static final String SILVER = "silver/events";
  public static final String REJECTS = "quarantine/events";
  public static final String GOLD = "gold/sales";
  static final String WITHIN = "5 minutes";
  static final String SAME_GROUP =
      "gold.window_start = batch.window_start AND gold.country = batch.country";

  private static final StructType SCHEMA =
      StructType.fromDDL(
          """
      event_id STRING, event_time TIMESTAMP, user_id BIGINT, session_id STRING, country STRING,
      kind STRING, product_id INT, quantity INT, amount DECIMAL(10,2), page STRING,
      _corrupt_record STRING""");
  private static final String REASON =
      """
      CASE WHEN event IS NULL OR event._corrupt_record IS NOT NULL THEN 'broken'
           WHEN event.event_id IS NULL OR event.event_time IS NULL OR event.user_id IS NULL THEN 'complete'
           WHEN event.amount < 0 THEN 'payable' END""";

  final SparkSession spark;
  private final String servers;
  private final String topic;
  private final String storage;
  private final boolean backfill;

  BaselineJob(String[] arguments, Map<String, Object> settings) {
    servers = arguments[0];
    topic = arguments[1];
    storage = arguments[2];
    backfill = arguments[3].equals("available-now");
    spark = session(settings);
  }

  /** Stock Spark with Delta, in this process. */
  public static SparkSession session(Map<String, Object> settings) {
    return SparkSession.builder()
        .master("local[*]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.sql.session.timeZone", "UTC")
        .config("spark.sql.extensions", "io.delta.sql.DeltaSparkSessionExtension")
        .config(
            "spark.sql.catalog.spark_catalog", "org.apache.spark.sql.delta.catalog.DeltaCatalog")
        .config(settings)
        .getOrCreate();
  }

  /** Starts each query with {@link #start}, from bronze to gold. */
  abstract void startQueries() throws TimeoutException, StreamingQueryException;

  final void run() throws TimeoutException, StreamingQueryException {
    startQueries();
    if (!backfill) {
      spark.streams().awaitAnyTermination();
    }
    spark.stop();
  }

  /**
   * A backfill runs the query to its end. A stream leaves it running, with batches back to back.
   */
  final void start(String table, DataStreamWriter<Row> query)
      throws TimeoutException, StreamingQueryException {
    query.option("checkpointLocation", path("checkpoints/" + table));
    if (backfill) {
      query.trigger(Trigger.AvailableNow()).start().awaitTermination();
    } else {
      query.start();
    }
  }

  final String path(String table) {
    return storage + "/" + table;
  }

  final boolean exists(String table) {
    return DeltaTable.isDeltaTable(spark, path(table));
  }

  final void create(String table, Dataset<Row> rows) {
    if (!exists(table)) {
      spark
          .createDataFrame(List.<Row>of(), rows.schema())
          .write()
          .format("delta")
          .save(path(table));
    }
  }

  /** The next query of a stream starts at once, and cannot open a table that has no commit yet. */
  final void createForStream(String table, Dataset<Row> rows) {
    if (!backfill) {
      create(table, rows);
    }
  }

  final DataStreamWriter<Row> appendTo(String table, Dataset<Row> rows) {
    return rows.writeStream().format("delta").option("path", path(table));
  }

  final DataStreamReader delta() {
    return spark.readStream().format("delta");
  }

  final Dataset<Row> kafka() {
    return spark
        .readStream()
        .format("kafka")
        .option("kafka.bootstrap.servers", servers)
        .option("subscribe", topic)
        .option("startingOffsets", "earliest")
        .option("maxOffsetsPerTrigger", 500_000)
        .load()
        .selectExpr(
            "value AS _raw_value",
            "key AS _raw_key",
            "topic",
            "partition",
            "offset",
            "timestamp",
            "current_timestamp() AS ingested_at");
  }

  /** Bronze's rows with the event's fields, and a {@code reason} that is null for a valid event. */
  static Dataset<Row> parse(Dataset<Row> bronze) {
    return bronze
        .withColumn("event", from_json(col("_raw_value").cast("string"), SCHEMA))
        .select(
            col("event.*"),
            col("partition"),
            col("offset"),
            col("_raw_value"),
            expr(REASON).as("reason"))
        .drop("_corrupt_record");
  }

  static Dataset<Row> valid(Dataset<Row> parsed) {
    return parsed.where("reason IS NULL").drop("reason", "_raw_value");
  }

  static Dataset<Row> rejected(Dataset<Row> parsed) {
    return parsed.where("reason IS NOT NULL").select("partition", "offset", "reason", "_raw_value");
  }

  static Dataset<Row> sales(Dataset<Row> silver) {
    return silver
        .groupBy(window(col("event_time"), "1 minute"), col("country"))
        .agg(
            expr("count(*) AS events"),
            expr("sum(quantity) AS items"),
            expr("sum(amount) AS revenue"))
        .selectExpr(
            "window.start AS window_start",
            "window.end AS window_end",
            "country",
            "events",
            "items",
            "revenue");
  }
}
