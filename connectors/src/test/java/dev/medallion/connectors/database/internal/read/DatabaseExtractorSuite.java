package dev.medallion.connectors.database.internal.read;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.medallion.connectors.database.internal.spark.ScanTable;
import dev.medallion.fixtures.TestDatabase;
import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.ExtractionException;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.sandbox.Loopback;
import dev.medallion.testkit.ExtractorSuite;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import dev.medallion.testkit.internal.TestsRemedy;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReader;
import org.apache.spark.sql.connector.read.streaming.ReadLimit;
import org.junit.jupiter.api.Test;

/** What the extractors of both databases must do. */
abstract class DatabaseExtractorSuite extends ExtractorSuite {
  private static final String PASSWORD = "hunter2-in-the-vault";

  final TestDatabase database;
  private final DataExtractor extractor;

  DatabaseExtractorSuite(TestDatabase database, DataExtractor extractor) {
    this.database = database;
    this.extractor = extractor;
  }

  @Override
  protected final DataExtractor extractor() {
    return extractor;
  }

  /** A table of the numbers from 1 to {@code count}, in the column {@code seq}. */
  abstract String series(int count);

  /** The type of a timestamp with microseconds and without a zone. */
  abstract String timestamp();

  /** Makes a user who must give this password, and may read any table. */
  abstract void createUser(String name, String password);

  @Override
  protected ExecutionContext execution(TestSpark shared, Path storage) {
    return shared
        .execution(storage)
        .withVault(
            CredentialVault.inMemory(Map.of("env:RIGHT", PASSWORD, "env:WRONG", PASSWORD + "!")));
  }

  @Override
  protected Settings newSource() {
    return table("id BIGINT, name TEXT").with(JdbcSourceOptions.INCREMENTAL_COLUMN, "id");
  }

  @Override
  protected void add(Settings source, Dataset<Row> rows) {
    rows.collectAsList()
        .forEach(
            row ->
                insert(
                    source,
                    row.get(0) + ", " + (row.isNullAt(1) ? "NULL" : "'" + row.get(1) + "'")));
  }

  @Override
  protected Settings missingSource() {
    return connection().with(JdbcSourceOptions.TABLE, "absent");
  }

  @Test
  void missingTableIsNamedWithTheNearestOne() {
    String table = name(newSource());
    Source source =
        new Source(extractor(), connection().with(JdbcSourceOptions.TABLE, table + "s"));
    assertThatThrownBy(() -> source.identify(context()))
        .hasMessageContainingAll("There is no table", "Did you mean \"" + table + "\"?");
  }

  @Test
  void partitionsHoldEveryRowOnceWithTheNulls() {
    Settings source = table("id BIGINT, seen " + timestamp());
    insert(
        source,
        "-9223372036854775808, '2020-01-01'",
        "NULL, NULL",
        "0, '2020-01-02'",
        "9223372036854775807, '2020-01-03 00:00:00.000001'");
    for (String column : List.of("id", "SEEN")) {
      Dataset<Row> rows =
          read(
              source
                  .with(JdbcSourceOptions.PARTITION_COLUMN, column)
                  .with(JdbcSourceOptions.NUM_PARTITIONS, 3));
      assertThat(Tables.lines(rows, "spark_partition_id()", "id"))
          .containsExactly("0|-9223372036854775808", "0|null", "1|0", "2|9223372036854775807");
    }
  }

  @Test
  void queryIsSentAsItWasWrittenToAHostAndPort() {
    URI server = URI.create(database.jdbcUrl().substring("jdbc:".length()));
    Settings source =
        Settings.of(
            Map.of(
                "host",
                server.getHost(),
                "port",
                server.getPort(),
                "database",
                server.getPath().substring(1),
                "user",
                database.user(),
                "query",
                "SELECT '{d ?} %s' AS v -- a comment\n;"));
    assertThat(Tables.lines(read(source))).containsExactly("{d ?} %s");
  }

  @Test
  void firstRowsArriveBeforeTheRestIsRead() {
    // The last row fails, so a driver that buffered the result would give none.
    String query =
        "SELECT seq, (SELECT 1 FROM %s WHERE o.seq = 50000 AND seq > 0) AS one FROM (SELECT seq FROM %s) o"
            .formatted(series(2), series(50_000));
    Dataset<Row> rows = read(connection().with(JdbcSourceOptions.QUERY, query));
    assertThat(rows.takeAsList(2)).hasSize(2);
    assertThatThrownBy(rows::count).hasStackTraceContaining("more than");
  }

  @Test
  void streamWithoutACursorIsOneSnapshot() throws Exception {
    Settings settings = table("id BIGINT, name TEXT");
    insert(settings, "1, 'a'");
    assertThat(drain(new Source(extractor(), settings))).containsExactly("1|a");
    insert(settings, "2, 'b'");
    assertThat(drain(new Source(extractor(), settings))).isEmpty();
    assertThatThrownBy(
            () ->
                drain(
                    new Source(
                        extractor(), settings.with(JdbcSourceOptions.INCREMENTAL_COLUMN, "id"))))
        .hasStackTraceContaining("written with no incremental-column");
  }

  @Test
  void rowsThatShareTheLastValueOrCommitLateAreReadOnce() throws Exception {
    Settings source =
        table("id BIGINT, seen " + timestamp())
            .with(JdbcSourceOptions.INCREMENTAL_COLUMN, "seen")
            .with(JdbcSourceOptions.INCREMENTAL_OVERLAP, "1 minute");
    Follower follower = new Follower();
    assertThat(follower.next(source)).isEmpty();
    insert(
        source,
        "1, '2020-01-01 09:00:00'",
        "2, '2020-01-01 10:00:00'",
        "3, NULL",
        "4, '2099-01-01'");
    try (Connection slow = database.connect();
        Statement statement = slow.createStatement()) {
      slow.setAutoCommit(false);
      statement.execute("INSERT INTO " + name(source) + " VALUES (5, '2020-01-01 09:59:00')");
      assertThat(follower.next(source)).containsExactly(1L, 2L, 3L, 4L);
      slow.commit();
    }
    insert(
        source,
        "2, '2020-01-01 10:00:00'",
        "6, '2020-01-01 10:00:00'",
        "7, NULL",
        "8, '2020-01-01 10:30:00'",
        "9, '2020-01-01 11:00:00'");
    assertThat(follower.next(source)).containsExactly(2L, 5L, 6L, 7L, 8L, 9L);
    String offset = follower.offset;
    assertThat(follower.next(source)).isEmpty();
    assertThat(follower.offset).isEqualTo(offset);
  }

  @Test
  void anyOrderOfCommitsAndBatchesGivesEachRowOnce() throws Exception {
    Settings source =
        table("id BIGINT, place INT")
            .with(JdbcSourceOptions.INCREMENTAL_COLUMN, "place")
            .with(JdbcSourceOptions.INCREMENTAL_OVERLAP, 3)
            .with(JdbcSourceOptions.PARTITION_COLUMN, "id");
    Random random = new Random(3);
    AtomicInteger count = new AtomicInteger();
    AtomicInteger top = new AtomicInteger();
    Runnable commit =
        () ->
            insert(
                source,
                Stream.generate(
                        () ->
                            count.getAndIncrement()
                                + ", "
                                + (top.addAndGet(random.nextInt(3)) - random.nextInt(4)))
                    .limit(1 + random.nextInt(8))
                    .toArray(String[]::new));
    Follower follower = new Follower();
    List<Long> read = new ArrayList<>();
    for (int batch = 0; batch < 6; batch++) {
      read.addAll(follower.next(source, commit));
    }
    read.addAll(follower.next(source));
    assertThat(read)
        .containsExactlyInAnyOrderElementsOf(LongStream.range(0, count.get()).boxed().toList());
  }

  @Test
  @TestsRemedy(Remedy.INCREMENTAL_OVERFLOW)
  void offsetStaysSmallHoweverManyRowsShareAValue() throws Exception {
    Settings source =
        table("id BIGINT, place INT").with(JdbcSourceOptions.INCREMENTAL_COLUMN, "place");
    database.execute("INSERT INTO " + name(source) + " SELECT seq, 1 FROM " + series(32_000));
    Follower follower = new Follower();
    assertThat(follower.next(source)).hasSize(32_000);
    assertThat(follower.offset).hasSizeLessThan(230_000).doesNotContain("\n");
    insert(source, "-1, 1", "7, 1");
    assertThat(follower.next(source)).containsExactly(-1L, 7L);
    database.execute("DELETE FROM " + name(source) + " WHERE id > 2");
    assertThatThrownBy(() -> follower.next(source))
        .hasMessageContaining("incremental-overflow = reread");
    assertThat(follower.next(source.with(JdbcSourceOptions.INCREMENTAL_OVERFLOW, "reread")))
        .containsExactly(-1L, 1L, 2L);
  }

  @Test
  void changedColumnsAndUpdatedRowsDoubleNothing() throws Exception {
    Settings loose = table("id BIGINT, a INT").with(JdbcSourceOptions.INCREMENTAL_COLUMN, "id");
    Follower follower = new Follower();
    insert(loose, "1, 1");
    follower.next(loose);
    database.execute("ALTER TABLE " + name(loose) + " ADD b INT DEFAULT 5");
    assertThat(follower.next(loose)).isEmpty();
    database.execute(
        "ALTER TABLE %1$s DROP a; ALTER TABLE %1$s ADD PRIMARY KEY (id)".formatted(name(loose)));
    assertThat(follower.next(loose)).isEmpty();
    database.execute("UPDATE " + name(loose) + " SET b = 6");
    assertThat(follower.next(loose)).isEmpty();
  }

  @Test
  void passwordIsInNoPlanCheckpointOrError() throws Exception {
    String user = database.newName().substring(0, 20);
    createUser(user, PASSWORD);
    Settings settings = newSource().with(Option.text("user"), user);
    insert(settings, "1, 'a'");
    Source source = new Source(extractor(), settings.with(Option.text("credential"), "env:RIGHT"));
    assertThat(drain(source)).containsExactly("1|a");
    Settings inUrl =
        settings.with(Option.text("jdbc-url"), database.jdbcUrl() + "?password=" + PASSWORD);
    assertThat(read(inUrl).queryExecution().toString()).doesNotContain(PASSWORD);
    try (Stream<Path> files = Files.walk(folder())) {
      assertThat(files.filter(Files::isRegularFile))
          .isNotEmpty()
          .allSatisfy(
              file ->
                  assertThat(new String(Files.readAllBytes(file), UTF_8)).doesNotContain(PASSWORD));
    }
    ExtractionException failure =
        catchThrowableOfType(
            ExtractionException.class,
            () -> read(inUrl.with(Option.text("credential"), "env:WRONG")));
    assertThat(failure.kind()).isEqualTo(MedallionException.Kind.INVALID);
    assertThat(com.google.common.base.Throwables.getStackTraceAsString(failure))
        .contains("Cannot connect", user)
        .doesNotContain(PASSWORD);
  }

  @Test
  void serverThatDoesNotAnswerIsNamedAndTransient() throws IOException {
    try (ServerSocket silent = new ServerSocket(0, 5, InetAddress.getByName(Loopback.HOST))) {
      String url = database.jdbcUrl().replaceFirst(":\\d+/", ":" + silent.getLocalPort() + "/");
      Map<String, String> hurry = Map.of("loginTimeout", "0.2", "socketTimeout", "200");
      ExtractionException failure =
          catchThrowableOfType(
              ExtractionException.class,
              () ->
                  read(
                      missingSource()
                          .with(Option.text("jdbc-url"), url)
                          .with(Option.text("properties"), hurry)));
      assertThat(failure).hasMessageContaining("Cannot connect to " + url);
      assertThat(failure.kind()).isEqualTo(MedallionException.Kind.TRANSIENT);
    }
  }

  @Test
  @TestsRemedy(Remedy.INCREMENTAL_COLUMN_CHANGED)
  void otherIncrementalColumnIsRefusedUntilItIsChangedBack() throws Exception {
    Settings source =
        table("id BIGINT, place INT").with(JdbcSourceOptions.INCREMENTAL_COLUMN, "place");
    Follower follower = new Follower();
    insert(source, "1, 1");
    follower.next(source);
    insert(source, "2, 2");

    assertThatThrownBy(() -> follower.next(source.with(JdbcSourceOptions.INCREMENTAL_COLUMN, "id")))
        .hasMessageContaining("Change it back");
    assertThat(follower.next(source)).containsExactly(2L);
  }

  final Settings connection() {
    return Settings.of(Map.of("jdbc-url", database.jdbcUrl(), "user", database.user()));
  }

  final Settings table(String columns) {
    String name = database.newName();
    database.execute("CREATE TABLE " + name + " (" + columns + ")");
    return connection().with(JdbcSourceOptions.TABLE, name);
  }

  final void insert(Settings source, String... tuples) {
    database.execute(
        "INSERT INTO " + name(source) + " VALUES (" + String.join("), (", tuples) + ")");
  }

  final Dataset<Row> read(Settings source) {
    return new Source(extractor(), source).extract(context()).rows();
  }

  static String name(Settings source) {
    return source.get(JdbcSourceOptions.TABLE).name();
  }

  /** Takes a stream through its batches as Spark does, restarting it from its offset for each. */
  final class Follower {
    private final DataExtractor reader;
    private String offset = JdbcOffset.START.json();

    Follower() {
      this(extractor());
    }

    Follower(DataExtractor reader) {
      this.reader = reader;
    }

    List<Long> next(Settings source) throws IOException {
      return next(source, () -> {});
    }

    /** The ids of the next batch; {@code meanwhile} runs between its planning and its reading. */
    List<Long> next(Settings source, Runnable meanwhile) throws IOException {
      var plan =
          (org.apache.spark.sql.catalyst.streaming.StreamingRelationV2)
              this.reader.extractStream(source, context()).rows().queryExecution().logical();
      JdbcScan stream =
          (JdbcScan)
              ((ScanTable) plan.table())
                  .newScanBuilder(plan.extraOptions())
                  .build()
                  .toMicroBatchStream("");
      var start = stream.deserializeOffset(offset);
      var end = stream.latestOffset(start, ReadLimit.allAvailable());
      meanwhile.run();
      List<Long> ids = new ArrayList<>();
      for (InputPartition slice : stream.planInputPartitions(start, end)) {
        try (PartitionReader<InternalRow> reader =
            stream.createReaderFactory().createReader(slice)) {
          while (reader.next()) {
            ids.add(reader.get().getLong(0));
          }
        }
      }
      offset = end.json();
      return ids.stream().sorted().toList();
    }
  }
}
