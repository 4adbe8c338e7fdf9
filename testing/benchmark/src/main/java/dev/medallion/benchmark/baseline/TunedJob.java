package dev.medallion.benchmark.baseline;

import static java.util.Map.entry;
import static org.apache.spark.sql.functions.expr;

import io.delta.tables.DeltaTable;
import java.util.Map;
import java.util.concurrent.TimeoutException;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.streaming.StreamingQueryException;

/**
 * The pipeline as an expert would tune it for one machine. Each record is parsed once, silver and
 * gold take the whole backlog in one batch, and gold keeps no state.
 */
public final class TunedJob extends BaselineJob {
  private static final int CORES = Runtime.getRuntime().availableProcessors();
  private static final String DELTA = "spark.databricks.delta.";
  private static final Map<String, Object> SETTINGS =
      Map.ofEntries(
          entry("spark.ui.enabled", false),
          entry("spark.sql.ui.explainMode", "simple"),
          entry("spark.sql.shuffle.partitions", CORES),
          entry(DELTA + "snapshotPartitions", CORES),
          entry("spark.sql.sources.parallelPartitionDiscovery.parallelism", CORES),
          entry("spark.sql.adaptive.enabled", false),
          entry("spark.sql.constraintPropagation.enabled", false),
          entry("spark.sql.codegen.cache.maxEntries", 2000),
          entry("spark.sql.artifact.isolation.enabled", false),
          entry("spark.sql.inMemoryColumnarStorage.compressed", false),
          entry("spark.sql.streaming.noDataMicroBatches.enabled", false),
          entry("spark.sql.streaming.checkpoint.fileChecksum.enabled", false),
          entry("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS"),
          entry("spark.hadoop.parquet.enable.dictionary", false),
          entry(DELTA + "stats.collect", false),
          // Hadoop's default writes a checksum file beside each file, and forks a process for each.
          entry("spark.hadoop.fs.file.impl", "org.apache.hadoop.fs.RawLocalFileSystem"),
          entry(
              "spark.hadoop.fs.AbstractFileSystem.file.impl",
              "org.apache.hadoop.fs.local.RawLocalFs"),
          entry(
              "spark.sql.streaming.checkpointFileManagerClass",
              "org.apache.spark.sql.execution.streaming.checkpointing.FileSystemBasedCheckpointFileManager"));

  private TunedJob(String[] arguments) {
    super(arguments, SETTINGS);
  }

  public static void main(String[] arguments) throws TimeoutException, StreamingQueryException {
    new TunedJob(arguments).run();
  }

  @Override
  void startQueries() throws TimeoutException, StreamingQueryException {
    Dataset<Row> records = kafka();
    createForStream(BRONZE, records);
    start(BRONZE, appendTo(BRONZE, records));

    // A reject passes deduplication under a key of its own, and only a reject takes its payload
    // along.
    Dataset<Row> parsed = parse(backlog(BRONZE));
    Dataset<Row> unique =
        parsed
            .withColumn("_raw_value", expr("if(reason IS NULL, NULL, _raw_value)"))
            .withColumn(
                "reject", expr("if(reason IS NULL, NULL, shiftleft(offset, 16) + partition)"))
            .withWatermark("event_time", WITHIN)
            .dropDuplicatesWithinWatermark("event_id", "reject")
            .drop("reject");
    createForStream(SILVER, valid(parsed));
    start(SILVER, unique.writeStream().foreachBatch(this::split));

    start(
        GOLD,
        backlog(SILVER)
            .select("event_time", "country", "quantity", "amount")
            .writeStream()
            .foreachBatch(this::add));
  }

  private Dataset<Row> backlog(String table) {
    return delta().option("maxFilesPerTrigger", Integer.MAX_VALUE).load(path(table));
  }

  private void split(Dataset<Row> batch, Long id) {
    batch.persist();
    append(valid(batch), SILVER, id);
    append(rejected(batch).coalesce(1), REJECTS, id);
    batch.unpersist();
  }

  private void append(Dataset<Row> rows, String table, long id) {
    rows.write()
        .format("delta")
        .mode("append")
        .option("txnAppId", table)
        .option("txnVersion", id)
        .save(path(table));
  }

  /** Delta skips a version that it has seen, so a replayed batch is not added twice. */
  private void add(Dataset<Row> batch, Long id) {
    if (!exists(GOLD)) {
      append(sales(batch).coalesce(1), GOLD, id);
      return;
    }
    SparkSession session = batch.sparkSession();
    session.conf().set(DELTA + "write.txnAppId", GOLD);
    session.conf().set(DELTA + "write.txnVersion", id);
    DeltaTable.forPath(session, path(GOLD))
        .as("gold")
        .merge(functions.broadcast(sales(batch)).as("batch"), SAME_GROUP)
        .whenMatched()
        .updateExpr(
            Map.of(
                "events",
                "gold.events + batch.events",
                "items",
                "gold.items + batch.items",
                "revenue",
                "gold.revenue + batch.revenue"))
        .whenNotMatched()
        .insertAll()
        .execute();
  }
}
