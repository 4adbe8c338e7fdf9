package dev.medallion.connectors.database.internal.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.medallion.fixtures.TestDatabase;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.DataLoader;
import dev.medallion.framework.DeadLetters;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Load;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.commit.JobAwareLoader;
import dev.medallion.internal.Failures;
import dev.medallion.sandbox.Loopback;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import dev.medallion.testkit.internal.TestsRemedy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What the loaders of both databases must do for a stream, whatever happens around it. */
@ExtendWith(SharedResources.class)
abstract class StreamLoadSuite {
  static final String JOB = "test/gold.g.publish.p";
  static final String SCHEMA = "id INT, n INT";

  final TestDatabase database;
  final String table;
  private final DataLoader loader;
  private final DataExtractor extractor;
  TestSpark spark;
  Settings settings;
  private Path folder;
  RunContext run;

  StreamLoadSuite(TestDatabase database, DataLoader loader, DataExtractor extractor) {
    this.database = database;
    this.loader = loader;
    this.extractor = extractor;
    this.table = database.newName();
    this.settings =
        Settings.of(
            Map.of("jdbc-url", database.jdbcUrl(), "user", database.user(), "table", table));
  }

  /** A query that takes a minute, and the driver's properties that have the server end it. */
  abstract Settings slowQuery();

  @BeforeEach
  void startRun(TestSpark session, @TempDir Path temporary) {
    spark = session;
    folder = temporary;
    run = spark.context(folder);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "DELETE FROM T; INSERT INTO T SELECT * FROM T_b; UPDATE _medallion_ledger SET batch_id = 0 WHERE target = 'T' AND job LIKE 'test%'; DELETE FROM _medallion_ledger WHERE target = 'T' AND job = '#rows' | only batch 0 | 0",
        "DELETE FROM T; INSERT INTO T SELECT * FROM T_b | lacks values | -1",
        "DELETE FROM T WHERE id = 1 | has 1 row where it should have 2 | -1",
        "TRUNCATE TABLE T | has 0 rows |",
        "DROP TABLE T; CREATE TABLE T (id INT, n INT) | has 0 rows |",
        "DROP TABLE T | no batch of this job |"
      })
  void batchIsRefusedUnlessTheTableHoldsTheOneBefore(
      String damage, String cause, @Nullable Long held) {
    load("a", 0, "upsert", "1, 1", "2, 2");
    database.execute("CREATE TABLE %1$s_b AS SELECT * FROM %1$s".formatted(table));
    load("a", 1, "upsert", "2, 20");
    database.execute(damage.replaceAll("\\bT(?=\\b|_b)", table));

    assertThat(sink("upsert").lastBatch(JOB, run).map(BatchMark::batchId))
        .isEqualTo(Optional.ofNullable(held));
    assertThatThrownBy(() -> load("a", 2, "upsert", "3, 3"))
        .hasMessageContainingAll(cause, "`medallion rebuild FILE");

    load("b", 0, "overwrite", "1, 1", "2, 20");
    load("b", 1, "upsert", "3, 3");
    assertThat(rows()).containsExactly("1|1", "2|20", "3|3");
  }

  @Test
  @TestsRemedy(Remedy.DATABASE_ROWS_LOST)
  void lossInALargeTableIsFoundInItsTurnUnlessTheUserAllowsIt() {
    load(
        "a",
        0,
        sink("append"),
        spark.session().range(30_000).selectExpr("int(id) AS id", "0 AS n").coalesce(1));
    database.execute("DELETE FROM " + table + " WHERE id = 7");
    load("a", 1, "append", "-1, 0");

    assertThatThrownBy(() -> load("a", 2, "append", "-2, 0"))
        .hasMessageContainingAll(
            "has 30,000 rows where it should have 30,001", "verify-rows = false");
    settings = settings.with(Option.flag("verify-rows"), false);
    load("a", 2, "append", "-2, 0");
    assertThat(database.lines("SELECT COUNT(*) FROM " + table)).containsExactly("30001");
  }

  @Test
  void writerThatWasPausedInItsTransactionCommitsNothing() {
    database.execute("CREATE TABLE " + table + " (id INT, n INT NOT NULL)");
    load("a", 0, "append", "1, 1");
    RunContext paused = run;
    // The dead letters are handed over just before the commit, with every lock held.
    DeadLetters pause =
        rejected -> {
          run = spark.context(folder);
          load("a", 1, "append", "2, 2");
        };
    Load batch =
        new Load(
            spark.rows(SCHEMA, "2, -2", "3, NULL"),
            WriteMode.APPEND,
            List.of(),
            Optional.of(mark("a", 1)),
            pause);

    assertThatThrownBy(() -> sink("append").loader().load(batch, settings, paused))
        .isInstanceOf(MedallionException.class);
    run = paused;
    assertThatThrownBy(() -> load("a", 2, "append", "4, -4"))
        .hasMessageContaining("A later run of " + JOB + " has taken over")
        .returns(MedallionException.Kind.INVALID, MedallionException.Kind::of);
    assertThat(rows()).containsExactly("1|1", "2|2");
  }

  @Test
  void mirrorKeepsItsOldColumnsUntilTheNewRowsCommit() {
    load("a", 0, sink("overwrite"), spark.rows("id INT, n STRING, town STRING", "1, 'x', 'Ayr'"));
    database.execute("ALTER TABLE " + table + " ADD CHECK (id < 9)");

    assertThatThrownBy(() -> load("b", 0, sink("overwrite"), spark.rows("id INT, n INT", "9, 5")))
        .isInstanceOf(MedallionException.class);
    assertThat(rows()).containsExactly("1|x|Ayr");

    load("b", 0, sink("overwrite"), spark.rows("id INT, n INT", "2, 5"));
    load("b", 1, sink("upsert"), spark.rows("id INT, n INT", "3, 6"));
    assertThat(rows()).containsExactly("2|5", "3|6");
  }

  @Test
  void mirrorFollowsTheTypesAndNamesOfItsColumns() {
    load(
        "a",
        0,
        sink("overwrite"),
        spark.rows("id INT, n INT, code STRING, town STRING", "1, 1234, 'x', 'Ayr'"));
    database.execute("ALTER TABLE " + table + " ADD COLUMN note INT");
    load(
        "a",
        1,
        sink("upsert"),
        spark.rows("id INT, n BIGINT, code STRING, town STRING", "2, 3000000000, 'y', 'Ely'"));
    assertThat(rows()).containsExactly("1|1234|x|Ayr|null", "2|3000000000|y|Ely|null");

    load(
        "b",
        0,
        sink("overwrite"),
        spark.rows(
            "id STRING, n STRING, code DATE, city STRING", "'01', '01234', '2020-02-02', 'Ayr'"));
    assertThat(rows()).containsExactly("01|01234|2020-02-02|null|Ayr");
  }

  @Test
  @TestsRemedy(Remedy.DATABASE_NEEDS_ALTER)
  void sharedTableStopsTheJobWithTheStatementThatAltersIt() {
    load("a", 0, "append", "1, 1");
    Sink shared = JobAwareLoader.forJob(new Sink(loader, settings));
    Dataset<Row> text = spark.rows("id INT, n STRING", "2, '007'");

    database.execute(statementIn(catchThrowable(() -> load("a", 1, shared, text))));
    load("a", 1, shared, text);
    assertThat(rows()).containsExactly("1|1", "2|007");
  }

  @Test
  void connectionThatHangsTimesOutAndTheNextAttemptWritesTheBatchOnce() throws IOException {
    load("a", 0, sink("upsert"), spark.rows("id INT, n STRING", "0, ''"));
    // More than the sockets' buffers take, so that the write itself blocks.
    Dataset<Row> large =
        spark
            .session()
            .range(1, 9)
            .selectExpr("int(id) AS id", "concat('stall', repeat('x', 3000000)) AS n")
            .coalesce(1);
    Settings direct = settings;
    try (DatabaseProxy proxy = new DatabaseProxy(database, DatabaseProxy.Cut.NOTHING)) {
      settings =
          direct
              .with(Option.text("jdbc-url"), proxy.jdbcUrl())
              .with(Option.text("timeout"), "1 second");
      Sink hanging = sink("upsert");
      proxy.hangAt("LIMIT 0");
      assertTimesOut(() -> new Source(extractor, settings).extract(run));
      proxy.hangAt("stall");
      assertThat(MedallionException.Kind.of(catchThrowable(() -> load("a", 1, hanging, large))))
          .isEqualTo(MedallionException.Kind.TRANSIENT);
      proxy.hangAt("FOR UPDATE");
      assertTimesOut(() -> load("a", 1, hanging, spark.rows("id INT, n STRING", "1, 'a'")));

      // The server still has the hung sessions, and their locks.
      settings = direct;
      load("a", 1, sink("upsert"), spark.rows("id INT, n STRING", "1, 'b'"));
    }
    assertThat(rows()).containsExactly("0|", "1|b");
  }

  @Test
  void statementTimeoutAndUnresolvedHostAreTransient() {
    assertTimesOut(() -> new Source(extractor, slowQuery()).extract(run).rows().collectAsList());

    // Java refuses a malformed IPv6 address as an unknown host, without any lookup.
    settings =
        settings.with(
            Option.text("jdbc-url"), database.jdbcUrl().replace(Loopback.HOST, "[1:2:3]"));
    assertThat(catchThrowable(() -> load("a", 0, "append", "1, 1")))
        .hasMessageContaining("host name does not resolve")
        .returns(MedallionException.Kind.TRANSIENT, MedallionException.Kind::of);
  }

  final void load(String stream, long batch, String mode, String... rows) {
    load(stream, batch, sink(mode), spark.rows(SCHEMA, rows));
  }

  final void load(String stream, long batch, Sink sink, Dataset<Row> rows) {
    sink.load(new Records(rows, Lineage.start("test", run)), mark(stream, batch), run);
  }

  final Sink sink(String mode) {
    Settings own = settings.with(Sink.WRITE_MODE, mode);
    return JobAwareLoader.forJob(
        JobAwareLoader.forMirror(
            new Sink(
                loader, mode.equals("append") ? own : own.with(Sink.UPSERT_KEYS, List.of("id")))));
  }

  /** The statement that a failure says to run. */
  static String statementIn(Throwable failure) {
    return Pattern.compile("again: (ALTER .*?);")
        .matcher(failure.getMessage())
        .results()
        .findFirst()
        .orElseThrow()
        .group(1);
  }

  private List<String> rows() {
    return database.lines("SELECT * FROM " + table);
  }

  private static BatchMark mark(String stream, long batch) {
    return new BatchMark(JOB, stream, batch, "v1\n{}\n" + batch);
  }

  private static void assertTimesOut(org.assertj.core.api.ThrowableAssert.ThrowingCallable call) {
    Throwable failure = catchThrowable(call);
    assertThat(MedallionException.Kind.of(failure)).isEqualTo(MedallionException.Kind.TRANSIENT);
    assertThat(Failures.describe(failure)).contains("timed out");
  }
}
