package dev.medallion.benchmark;

import java.nio.file.Path;
import java.util.List;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;

/** Holds a contender's tables against the generator's totals, with stock Spark and Delta alone. */
record Checker(SparkSession spark) {
  static final String BRONZE = "bronze/events";
  static final String SILVER = "silver/events";
  static final String REJECTS = "quarantine/events";
  static final String GOLD = "gold/sales";

  private static final String[] PAYLOADS = {
    "count(*)", "sum(length(_raw_value))", "sum(crc32(_raw_value))"
  };
  private static final String[] FIELDS = {
    "count(*)",
    "sum(crc32(event_id))",
    "sum(unix_millis(event_time) % 1000000000)",
    "sum(user_id)",
    "sum(crc32(session_id))",
    "sum(crc32(country))",
    "sum(crc32(kind))",
    "sum(product_id)",
    "sum(quantity)",
    "bigint(sum(amount) * 100)",
    "sum(crc32(page))"
  };

  static Checker start() {
    return new Checker(
        SparkSession.builder()
            .master("local[*]")
            .config("spark.driver.host", "127.0.0.1")
            .config("spark.driver.bindAddress", "127.0.0.1")
            .config("spark.ui.enabled", false)
            .config("spark.sql.shuffle.partitions", 1)
            .config("spark.databricks.delta.snapshotPartitions", 1)
            .config("spark.sql.artifact.isolation.enabled", false)
            .config("spark.sql.extensions", "io.delta.sql.DeltaSparkSessionExtension")
            .config(
                "spark.sql.catalog.spark_catalog",
                "org.apache.spark.sql.delta.catalog.DeltaCatalog")
            .getOrCreate());
  }

  void check(Path storage, Totals totals) {
    Path bronze = storage.resolve(BRONZE);
    Path rejects = storage.resolve(REJECTS);
    Path silver = storage.resolve(SILVER);
    Path gold = storage.resolve(GOLD);
    compare(
        gold,
        read(gold)
            .selectExpr(
                "unix_seconds(window_start)",
                "country",
                "events",
                "items",
                "bigint(revenue * 100)"),
        totals.gold());
    checkEvents(silver.toString(), read(silver), totals);
    compare(rejects, rejected(storage).selectExpr(PAYLOADS), List.of(totals.rejects()));
    compare(bronze, read(bronze).selectExpr(PAYLOADS), List.of(totals.bronze()));
  }

  /** Fails unless {@code rows} are the events that were kept. */
  static void checkEvents(String name, Dataset<Row> rows, Totals totals) {
    compare(name, rows.selectExpr(FIELDS), List.of(totals.silver()));
  }

  long eventsInGold(Path storage, long version) {
    return spark
        .read()
        .format("delta")
        .option("versionAsOf", version)
        .load(storage.resolve(GOLD).toString())
        .select("events")
        .collectAsList()
        .stream()
        .mapToLong(row -> row.getLong(0))
        .sum();
  }

  long rejects(Path storage) {
    return rejected(storage).count();
  }

  /** Medallion also lists duplicates in this table, without their payload. */
  private Dataset<Row> rejected(Path storage) {
    return read(storage.resolve(REJECTS)).where("_raw_value IS NOT NULL");
  }

  private Dataset<Row> read(Path table) {
    return spark.read().format("delta").load(table.toString());
  }

  private static void compare(Object table, Dataset<Row> rows, List<String> right) {
    compare(table, rows.collectAsList().stream().map(row -> row.mkString(" ")).toList(), right);
  }

  /** Fails unless the lines are the right ones, in any order. */
  static void compare(Object table, List<String> lines, List<String> right) {
    List<String> found = lines.stream().sorted().toList();
    List<String> expected = right.stream().sorted().toList();
    for (int index = 0; index < Math.max(found.size(), expected.size()); index++) {
      String is = index < found.size() ? found.get(index) : "nothing";
      String should = index < expected.size() ? expected.get(index) : "nothing";
      if (!is.equals(should)) {
        throw new BenchmarkFailure(
            "Wrong result: "
                + table
                + " has ["
                + is
                + "] where the generator has ["
                + should
                + "].");
      }
    }
  }
}
