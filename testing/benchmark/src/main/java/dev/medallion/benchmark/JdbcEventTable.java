package dev.medallion.benchmark;

import static org.apache.spark.sql.functions.col;

import dev.medallion.fixtures.TestDatabase;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Settings;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.UUID;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** A database's table of events, and the ways to write and read it. */
record JdbcEventTable(Kind kind, TestDatabase database, RunContext context) {
  static final String DEFAULT_WRITER = "Spark's JDBC writer";

  private static final String NAME = "events";
  private static final String CREATE =
      """
      CREATE TABLE events (event_id VARCHAR(36), event_time %s, user_id BIGINT, session_id VARCHAR(16),
        country VARCHAR(2), kind VARCHAR(16), product_id INT, quantity INT, amount DECIMAL(10,2), page VARCHAR(100))""";

  /** What differs between the databases. */
  enum Kind {
    POSTGRES("TIMESTAMPTZ", "reWriteBatchedInserts"),
    MYSQL("DATETIME(6)", "rewriteBatchedStatements");

    private final String timestamp;
    private final String rewriting;

    Kind(String timestamp, String rewriting) {
      this.timestamp = timestamp;
      this.rewriting = rewriting;
    }
  }

  /** One way to write, after a preparation that is not timed. */
  record Writer(String name, Runnable prepare, Runnable write) {}

  String server() {
    return database.lines("SELECT version()").get(0).replaceFirst(" on .*", "");
  }

  List<Writer> writers(Dataset<Row> rows) {
    return List.of(
        new Writer("Medallion, exactly once", this::create, () -> load(rows)),
        new Writer("Medallion, to a new table", this::drop, () -> load(rows)),
        new Writer(DEFAULT_WRITER, this::create, () -> save(rows, Map.of())),
        new Writer(
            DEFAULT_WRITER + ", tuned",
            this::create,
            () -> save(rows, Map.of(kind.rewriting, "true", "batchsize", "10000"))));
  }

  Dataset<Row> readWithSpark() {
    return context
        .spark()
        .read()
        .format("jdbc")
        .options(address())
        .options(
            Map.of(
                "partitionColumn",
                "quantity",
                "lowerBound",
                "1",
                "upperBound",
                "5",
                "numPartitions",
                "2",
                "fetchsize",
                "10000"))
        .load();
  }

  Dataset<Row> readWithMedallion() {
    Settings source =
        settings().with(dev.medallion.framework.config.Option.text("partition-column"), "user_id");
    return Source.of(source, context.config())
        .extract(context)
        .rows()
        .withColumn("event_time", col("event_time").cast("timestamp"));
  }

  private void drop() {
    database.execute("DROP TABLE IF EXISTS " + NAME);
    if (kind == Kind.POSTGRES) {
      // Otherwise a writer would pay for the log of the one before it.
      database.execute("CHECKPOINT");
    }
  }

  private void create() {
    drop();
    database.execute(CREATE.formatted(kind.timestamp));
  }

  /** As a stream's batch, which the ledger records in the transaction that writes it. */
  private void load(Dataset<Row> rows) {
    Sink.of(settings(), context.config())
        .load(
            new Records(rows, Lineage.start("benchmark", context)),
            new BatchMark("benchmark", UUID.randomUUID().toString(), 0, ""),
            context);
  }

  private void save(Dataset<Row> rows, Map<String, String> tuning) {
    rows.write().format("jdbc").mode("append").options(address()).options(tuning).save();
  }

  private Map<String, String> address() {
    return Map.of("url", database.jdbcUrl(), "user", database.user(), "dbtable", NAME);
  }

  private Settings settings() {
    return Settings.of(
        Map.of(
            "type",
            kind.name().toLowerCase(Locale.ROOT),
            "jdbc-url",
            database.jdbcUrl(),
            "user",
            database.user(),
            "table",
            NAME));
  }
}
