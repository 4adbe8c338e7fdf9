package dev.medallion.benchmark;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.sum;
import static org.apache.spark.sql.functions.xxhash64;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.sandbox.PostgresServer;
import java.io.IOException;
import java.math.BigDecimal;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SaveMode;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.functions;

/**
 * Carries rows into and out of an embedded PostgreSQL, beside Spark's own JDBC writer. The one
 * argument is the number of rows, by default five million.
 */
public final class DatabaseLoad {
  private static final long WARM_UP_ROWS = 200_000;

  /** The number of some rows, and a sum over all their values. */
  private record Digest(long count, BigDecimal checksum) {
    static Digest of(Dataset<Row> rows) {
      Row digest =
          rows.agg(functions.count("*"), sum(xxhash64(col("*")).cast("decimal(20,0)"))).first();
      return new Digest(digest.getLong(0), digest.getDecimal(1));
    }
  }

  private final RunContext context;
  private final String url;
  private final long size;
  private final Dataset<Row> rows;
  private final Digest expected;

  private DatabaseLoad(RunContext context, String url, long size) {
    this.context = context;
    this.url = url;
    this.size = size;
    this.rows =
        context
            .spark()
            .range(size)
            .selectExpr(
                "id",
                "concat('trip-', id) AS name",
                "timestamp_seconds(1600000000 + id) AS pickup",
                "int(id % 265) AS zone",
                "id % 1000 / 10 AS distance",
                "cast(id % 10000 * 0.01 AS DECIMAL(10,2)) AS total");
    this.expected = Digest.of(rows);
  }

  public static void main(String[] arguments) throws SQLException, IOException {
    long size = arguments.length == 0 ? 5_000_000 : Long.parseLong(arguments[0]);
    try (PostgresServer server = PostgresServer.start(0);
        SparkSession spark = SparkSessions.create(Map.of())) {
      PipelineConfig config = PipelineConfig.of(Settings.of(Map.of("pipeline", "benchmark")));
      RunContext context = RunContext.start(ExecutionContext.of(spark, config));
      new DatabaseLoad(context, server.jdbcUrl(), WARM_UP_ROWS).measure();
      List<String> results = new DatabaseLoad(context, server.jdbcUrl(), size).measure();
      results.forEach(System.out::println);
      System.out.printf(
          Locale.ROOT,
          "%,d rows, each table's count and checksum right; %d cores, a heap of %d MB%n",
          size,
          Runtime.getRuntime().availableProcessors(),
          Runtime.getRuntime().maxMemory() >> 20);
    }
  }

  private List<String> measure() throws SQLException {
    List<String> results = new ArrayList<>();
    execute("DROP TABLE IF EXISTS trips");
    results.add(time("In, to a new table", this::load));
    results.add(time("Out, with the checksum", this::verify));
    execute("TRUNCATE trips");
    results.add(time("In, to an existing table", this::load));
    verify();
    execute("TRUNCATE trips");
    results.add(time("In, Spark's JDBC writer", this::loadWithSpark));
    verify();
    return results;
  }

  private void load() {
    Sink.of(table(), context.config())
        .load(new Records(rows, Lineage.start("benchmark", context)), context);
  }

  private void loadWithSpark() {
    rows.write()
        .format("jdbc")
        .mode(SaveMode.Append)
        .options(Map.of("url", url, "user", PostgresServer.USER, "dbtable", "trips"))
        .save();
  }

  private void verify() {
    Settings source = table().with(Option.text("partition-column"), "id");
    Digest found = Digest.of(Source.of(source, context.config()).extract(context).rows());
    if (!found.equals(expected)) {
      throw new IllegalStateException("The table has " + found + ", and should have " + expected);
    }
  }

  private Settings table() {
    return Settings.of(
        Map.of("type", "postgres", "jdbc-url", url, "user", PostgresServer.USER, "table", "trips"));
  }

  private void execute(String sql) throws SQLException {
    try (java.sql.Connection connection =
            DriverManager.getConnection(url, PostgresServer.USER, "");
        java.sql.Statement statement = connection.createStatement()) {
      statement.execute(sql);
    }
  }

  private String time(String label, Runnable work) {
    long start = System.nanoTime();
    work.run();
    double seconds = (System.nanoTime() - start) / 1e9;
    return String.format(
        Locale.ROOT, "%-26s %6.1f s %,11.0f rows/s", label, seconds, size / seconds);
  }
}
