package dev.medallion.conformance;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.struct;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.common.collect.Sets;
import dev.medallion.fixtures.Commands;
import dev.medallion.fixtures.TestDatabase;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.Schemas;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.io.FileUtils;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/**
 * {@code capture = log} on one database. Silver is compared with what a plain JDBC source reads of
 * the table, which shares no conversion with the log's.
 */
@ExtendWith(SharedResources.class)
abstract class CaptureSuite {
  private static final Duration PATIENCE = Duration.ofMinutes(15);

  TestSpark spark;
  PipelineFolder pipeline;
  String table;

  abstract TestDatabase database();

  abstract String type();

  /** A line for each type: a column's definition and some values in SQL, with bars between. */
  abstract String columnTable();

  /** A query for the whole numbers from 1 on, as {@code n}. */
  abstract String numbers(long count);

  /** Takes away the log that the pipeline has yet to read. */
  abstract void loseLog();

  /** Whether the pipeline keeps the server from freeing no more than a little of its log. */
  abstract boolean holdsLittleLog();

  @BeforeEach
  void open(TestSpark session, @TempDir Path folder) {
    spark = session;
    pipeline = new PipelineFolder(session, folder);
    table = "t_" + UUID.randomUUID().toString().replace("-", "");
  }

  @AfterEach
  void dropSlot() {
    pipeline.attempt("drop-slot");
  }

  @Test
  void everyTypeIsTheSameFromTheSnapshotAndFromTheLog() throws IOException {
    createWideTable();
    IntStream.range(0, 4).forEach(row -> database().execute(insert(row, row)));
    pipeline.run();
    IntStream.range(0, 4).forEach(row -> database().execute(insert(10 + row, row)));
    database().execute("UPDATE %s SET id = 20 WHERE id = 11".formatted(table));
    pipeline.run();
    assertSilverEqualsTable();
  }

  @Test
  void alteredAndEmptiedTablesArriveAndALostLogIsRecovered() throws IOException {
    define();
    execute("CREATE TABLE %s (id INT PRIMARY KEY, name VARCHAR(9))");
    execute("INSERT INTO %s VALUES (1, 'a'), (2, 'b')");
    pipeline.run();
    execute("TRUNCATE %1$s; INSERT INTO %1$s VALUES (3, 'c'), (4, 'd')");
    runBronze();
    execute(
        """
        ALTER TABLE %1$s ADD score INT; INSERT INTO %1$s VALUES (5, 'e', 1);
        CREATE TABLE IF NOT EXISTS %1$s (id INT); CREATE TABLE %1$s_other (id INT);
        ALTER TABLE %1$s_other RENAME TO %1$s_renamed
        """);
    pipeline.run();
    assertThat(pipeline.lines("bronze.t", "_log_sequence")).hasSize(6);
    assertSilverEqualsTable();

    execute("UPDATE %1$s SET score = 2 WHERE id = 3; ALTER TABLE %1$s ADD tier INT DEFAULT 7");
    FileUtils.deleteDirectory(pipeline.path("checkpoints").toFile());
    pipeline.succeed("recover");
    pipeline.run();
    assertSilverEqualsTable();

    execute("DELETE FROM %s WHERE id = 4");
    loseLog();
    assertThat(pipeline.attempt("status").out()).contains("needs recover");
    assertStopsForLostLog();
    pipeline.succeed("rebuild", "bronze.t");
    assertSilverEqualsTable();
    pipeline.succeed("audit");
  }

  @Test
  void aTableThatIsSwappedForAnotherStopsTheJob() throws IOException {
    define();
    execute("CREATE TABLE %1$s (id INT PRIMARY KEY); INSERT INTO %1$s VALUES (1)");
    pipeline.run();
    execute(
        """
        CREATE TABLE new_%1$s (id INT PRIMARY KEY); INSERT INTO new_%1$s VALUES (2);
        ALTER TABLE %1$s RENAME TO old_%1$s; ALTER TABLE new_%1$s RENAME TO %1$s
        """);
    assertStopsForLostLog();
    pipeline.succeed("recover", "--accept-loss");
    pipeline.run();
    assertThat(pipeline.lines("silver.t", "id")).containsExactly("2");
  }

  @Test
  void forgetErasesARowUnderAllItsKeysAndTheJobGoesOn() throws IOException {
    define();
    execute("CREATE TABLE %s (id INT PRIMARY KEY, name VARCHAR(9))");
    execute("INSERT INTO %s VALUES (1, 'kim'), (2, 'lee')");
    runBronze();
    execute("UPDATE %1$s SET id = 10 WHERE id = 1; DELETE FROM %1$s WHERE id = 10");
    pipeline.run();
    pipeline.succeed("forget", "--table", "silver.t", "--where", "id = 10");
    assertThat(pipeline.lines("bronze.t", "id", "name")).containsExactly("2|lee");

    execute("INSERT INTO %s VALUES (3, 'max')");
    pipeline.run();
    assertSilverEqualsTable();
    pipeline.succeed("audit");
  }

  @Test
  void aRunningJobGainsAColumnAndLetsTheLogGo() throws Exception {
    define();
    execute("CREATE TABLE %1$s (id INT PRIMARY KEY); INSERT INTO %1$s VALUES (1)");
    try (ToolProcess run = launch("1g", "run")) {
      run.awaitThat(() -> commits("silver.t") > 1);
      execute("ALTER TABLE %1$s ADD score INT; INSERT INTO %1$s VALUES (2, 5)");
      execute("CREATE TABLE %s_busy AS SELECT n FROM " + numbers(300_000));
      run.awaitThat(
          () -> pipeline.lines("silver.t", "id", "score").equals(List.of("1|null", "2|5")));
      run.awaitThat(this::holdsLittleLog);
    }
    pipeline.run();
    assertThat(pipeline.lines("bronze.t", "id")).containsExactly("1", "2");
  }

  /** Each write sets {@code version} to a number of its own, by which bronze must have it once. */
  @Test
  void killsLoseAndDoubleNothing() throws Exception {
    long seed = Long.getLong("capture.seed", System.nanoTime());
    int rows = 100_000;
    Random random = new Random(seed);
    createWideTable();
    String filler = table + "_filler";
    database().execute("CREATE TABLE %s (id BIGINT PRIMARY KEY, pad TEXT)".formatted(filler));
    execute("INSERT INTO %s_filler SELECT n, concat(n, repeat('x', 50)) FROM " + numbers(rows));
    define("bronze.filler.source { connection = db, table = %s, capture = log }".formatted(filler));
    AtomicBoolean writing = new AtomicBoolean(true);
    CompletableFuture<List<Long>> written =
        CompletableFuture.supplyAsync(() -> write(new Random(seed), writing));
    try {
      try (ToolProcess run = launch("1g", "run")) {
        Path spool = pipeline.path("checkpoints").resolve("spool/bronze.filler/snapshot");
        await()
            .atMost(PATIENCE)
            .pollInterval(Duration.ofMillis(5))
            .until(() -> Files.exists(spool));
      }
      assertThat(commits("bronze.filler")).as("commits before the kill").isOne();
      for (int kill = 0; kill < Integer.getInteger("capture.kills", 6); kill++) {
        long before = commits("bronze.t");
        try (ToolProcess run = launch("1g", "run")) {
          run.awaitThat(() -> commits("bronze.t") > before + 2);
          Thread.sleep(random.nextInt(10_000));
        }
      }
    } finally {
      writing.set(false);
    }
    List<Long> versions = written.get();
    pipeline.run();

    assertSilverEqualsTable();
    List<Long> logged =
        spark
            .table(pipeline.path("bronze.t"))
            .where("_log_operation IN ('insert', 'update')")
            .orderBy("_log_sequence")
            .select("version")
            .as(Encoders.LONG())
            .collectAsList();
    Row snapshot =
        spark
            .table(pipeline.path("bronze.t"))
            .where("_log_operation = 'snapshot'")
            .selectExpr("coalesce(max(version), 0)")
            .first();
    assertThat(logged)
        .as("seed " + seed)
        .isNotEmpty()
        .isEqualTo(versions.subList(versions.size() - logged.size(), versions.size()));
    assertThat(logged.get(0)).isGreaterThan(snapshot.getLong(0));
    assertThat(spark.table(pipeline.path("bronze.filler")).count()).isEqualTo(rows);
    pipeline.succeed("audit");
    System.out.printf(
        "%s: %d writes, %d after the snapshot%n", type(), versions.size(), logged.size());
  }

  @Test
  @EnabledIfSystemProperty(named = "capture.rows", matches = "[1-9]\\d*")
  void aLargeSnapshotFitsASmallHeap() throws Exception {
    long rows = Long.getLong("capture.rows");
    define();
    execute(
        "CREATE TABLE %s (id BIGINT PRIMARY KEY, name VARCHAR(40), total DECIMAL(12,2), seen TIMESTAMP(6))");
    execute(
        "INSERT INTO %s SELECT n, concat('account ', n), n / 100.0, now() FROM " + numbers(rows));
    measure("snapshot to bronze", rows, "bronze.t");
    long step = Math.max(1, rows / 500);
    long changes = Math.min(rows, 50 * step);
    for (long first = 0; first < changes; first += step) {
      execute(
          "UPDATE %%s SET total = total + 1 WHERE id > %d AND id <= %d"
              .formatted(first, first + step));
    }
    measure("changes to bronze", changes, "bronze.t");
    assertThat(spark.table(pipeline.path("bronze.t")).count()).isEqualTo(rows + changes);
    measure("all to silver", rows + changes, "silver.t");
    assertThat(pipeline.lines("silver.t", "count(*)", "sum(total)"))
        .isEqualTo(database().lines("SELECT count(*), sum(total) FROM " + table));
  }

  private void measure(String what, long rows, String job) throws Exception {
    long began = System.nanoTime();
    Duration cpu;
    try (ToolProcess run = launch("2g", "run", "--available-now", "--only", job)) {
      cpu = run.awaitSuccess();
    }
    double seconds = (System.nanoTime() - began) / 1e9;
    System.out.printf(
        "%s, %s: %d rows in %.1f s with start-up, %.0f a second; %d CPU seconds%n",
        type(), what, rows, seconds, rows / seconds, cpu.toSeconds());
  }

  /** The versions that were committed, in their order. */
  private List<Long> write(Random random, AtomicBoolean writing) {
    List<Long> versions = new ArrayList<>();
    try (Connection connection = database().connect();
        Statement statement = connection.createStatement()) {
      connection.setAutoCommit(false);
      for (long version = 1; writing.get(); Thread.sleep(50)) {
        List<Long> own = new ArrayList<>();
        for (int count = random.nextInt(4); count >= 0; count--, version++) {
          int id = random.nextInt(200);
          String update = "UPDATE %s SET version = %d%s WHERE id = " + id;
          int changed =
              switch (random.nextInt(4)) {
                case 0 -> statement.executeUpdate(update.formatted(table, version, ""));
                case 1 ->
                    statement.executeUpdate(update.formatted(table, version, ", id = " + -version));
                default -> {
                  statement.executeUpdate("DELETE FROM " + table + " WHERE id = " + id);
                  yield random.nextInt(4) == 0 ? 0 : statement.executeUpdate(insert(id, version));
                }
              };
          if (changed > 0) {
            own.add(version);
          }
        }
        if (random.nextInt(10) == 0) {
          connection.rollback();
        } else {
          connection.commit();
          versions.addAll(own);
        }
      }
    } catch (SQLException | InterruptedException e) {
      throw new IllegalStateException(e);
    }
    return versions;
  }

  private ToolProcess launch(String heap, String command, String... flags) throws IOException {
    // This JVM's options make for a quick start, and a run to the end gets the optimising compiler.
    Stream<Object> arguments =
        Stream.concat(
            ManagementFactory.getRuntimeMXBean().getInputArguments().stream()
                .filter(option -> !option.matches("-Xm[sx].*|-Dlog4j.*")),
            Stream.of(
                "-Xmx" + heap,
                "-XX:TieredStopAtLevel=" + (flags.length == 0 ? 1 : 4),
                "-Duser.timezone=Asia/Kathmandu",
                "-cp",
                System.getProperty("java.class.path"),
                "dev.medallion.cli.Main",
                command,
                pipeline.folder().resolve("check.conf")));
    return new ToolProcess(
        Map.of("SPARK_LOCAL_IP", "127.0.0.1"),
        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
        Stream.concat(arguments, Stream.of(flags)).toArray());
  }

  private long commits(String name) throws IOException {
    Path log = pipeline.path(name).resolve("_delta_log");
    if (!Files.exists(log)) {
      return 0;
    }
    try (Stream<Path> files = Files.list(log)) {
      return files.filter(file -> file.toString().matches(".*/\\d+\\.json")).count();
    }
  }

  private List<List<String>> columns() {
    return columnTable().lines().map(line -> List.of(line.split(" \\| "))).toList();
  }

  private void createWideTable() throws IOException {
    define();
    database()
        .execute(
            "CREATE TABLE %s (id BIGINT PRIMARY KEY, version BIGINT, %s)"
                .formatted(
                    table,
                    IntStream.range(0, columns().size())
                        .mapToObj(index -> "c" + index + " " + columns().get(index).get(0))
                        .collect(Collectors.joining(", "))));
  }

  /** Every fourth version has only nulls. */
  private String insert(long id, long version) {
    int choice = (int) (version % 4);
    return columns().stream()
        .map(column -> choice == 3 ? "NULL" : column.get(1 + choice % (column.size() - 1)))
        .collect(
            Collectors.joining(
                ", ", "INSERT INTO %s VALUES (%d, %d, ".formatted(table, id, version), ")"));
  }

  void define(String... more) throws IOException {
    pipeline.define(
        """
        trigger = "1 second"
        connections.db { type = %s, jdbc-url = "%s", user = %s }
        bronze.t.source { connection = db, table = %s, capture = log }
        silver.t { from = bronze.t, changes.key = [id] }
        %s
        """
            .formatted(
                type(), database().jdbcUrl(), database().user(), table, String.join("\n", more)));
  }

  void execute(String sql) {
    database().execute(sql.formatted(table));
  }

  void runBronze() {
    pipeline.succeed("run", "--available-now", "--only", "bronze.t");
  }

  /** Runs bronze after each of the scripts, which must each lead to one new snapshot. */
  void assertEachTakesASnapshot(String... scripts) {
    long snapshots = truncations();
    for (String script : scripts) {
      execute(script);
      runBronze();
      assertThat(truncations()).as(script).isEqualTo(++snapshots);
    }
  }

  private long truncations() {
    return spark.table(pipeline.path("bronze.t")).where("_log_operation = 'truncate'").count();
  }

  private void assertStopsForLostLog() {
    Commands.Outcome stopped = pipeline.attempt("run", "--available-now");
    assertThat(stopped.status()).isOne();
    assertThat(stopped.err()).containsPattern("`medallion recover \\S+ --accept-loss");
  }

  void assertSilverEqualsTable() {
    PipelineConfig config =
        PipelineConfig.of(Settings.read(pipeline.folder().resolve("check.conf"), List.of()));
    Dataset<Row> source =
        Source.of(Settings.of(Map.of("connection", "db", "table", table)), config)
            .extract(RunContext.start(ExecutionContext.of(spark.session(), config)))
            .rows();
    Dataset<Row> silver =
        spark.table(pipeline.path("silver.t")).select(Schemas.columns(List.of(source.columns())));
    assertThat(silver.schema().catalogString()).isEqualTo(source.schema().catalogString());
    Set<String> found = cells(silver);
    Set<String> wanted = cells(source);
    assertThat(wanted).isNotEmpty();
    assertThat(Sets.difference(found, wanted))
        .as("silver's values in place of %s", Sets.difference(wanted, found))
        .isEmpty();
    assertThat(silver.count()).isEqualTo(source.count());
  }

  /** Each value with its row's key and its column's name. */
  private static Set<String> cells(Dataset<Row> rows) {
    Column[] values =
        Stream.of(rows.columns())
            .map(name -> Schemas.json(struct(col("id").as("row"), col(name))))
            .toArray(Column[]::new);
    return new TreeSet<>(
        rows.select(values).collectAsList().stream()
            .flatMap(row -> IntStream.range(0, row.size()).mapToObj(row::getString))
            .toList());
  }
}
