package dev.medallion.benchmark;

import dev.medallion.benchmark.baseline.BaselineJob;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;

/** Compares a job's tables with the generator's totals, using stock Spark and Delta alone. */
record ResultChecker(SparkSession spark) {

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

  static ResultChecker start() {
    return new ResultChecker(
        BaselineJob.session(
            Map.of(
                "spark.ui.enabled",
                false,
                "spark.sql.shuffle.partitions",
                1,
                "spark.databricks.delta.snapshotPartitions",
                1,
                "spark.sql.artifact.isolation.enabled",
                false)));
  }

  void check(Path storage, ExpectedTotals totals) {
    String[] sales = {
      "unix_seconds(window_start)", "country", "events", "items", "bigint(revenue * 100)"
    };
    compare("gold", read(storage, BaselineJob.GOLD).selectExpr(sales), totals.gold());
    checkEvents("silver", read(storage, BaselineJob.SILVER), totals);
    compare("quarantine", rejected(storage).selectExpr(PAYLOADS), List.of(totals.rejects()));
    compare(
        "bronze", read(storage, BaselineJob.BRONZE).selectExpr(PAYLOADS), List.of(totals.bronze()));
  }

  /** Checks the soak's SQL table. */
  void checkJoin(Path storage, ExpectedTotals totals) {
    Dataset<Row> rows = read(storage, "gold/neighbours").select("country", "events", "weight");
    compare("the join", rows, totals.neighbours());
  }

  /** Fails unless {@code rows} are the events that were kept. */
  static void checkEvents(String name, Dataset<Row> rows, ExpectedTotals totals) {
    compare(name, rows.selectExpr(FIELDS), List.of(totals.silver()));
  }

  long eventsInGold(Path storage, long version) {
    List<Row> rows =
        read(storage, BaselineJob.GOLD + "@v" + version).select("events").collectAsList();
    return rows.stream().mapToLong(row -> row.getLong(0)).sum();
  }

  long rejects(Path storage) {
    return rejected(storage).count();
  }

  /** Medallion also lists duplicates in this table, without their payload. */
  private Dataset<Row> rejected(Path storage) {
    return read(storage, BaselineJob.REJECTS).where("_raw_value IS NOT NULL");
  }

  private Dataset<Row> read(Path storage, String table) {
    return spark.read().format("delta").load(storage.resolve(table).toString());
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
        throw new BenchmarkException(
            "Wrong result: %s has [%s] where the generator has [%s].".formatted(table, is, should));
      }
    }
  }
}
