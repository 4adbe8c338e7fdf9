package dev.medallion.connectors.database.internal.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.medallion.connectors.database.internal.CatalogIndex;
import dev.medallion.connectors.database.internal.DatabaseDialect;
import dev.medallion.connectors.database.internal.JdbcConnectionOptions;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.mysql.MySqlDialect;
import dev.medallion.fixtures.TestDatabase;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.DataLoader;
import dev.medallion.framework.DeadLetters;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadException;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.Records;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.Json;
import dev.medallion.testkit.LoaderSuite;
import dev.medallion.testkit.Tables;
import java.io.IOException;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.TimeZone;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.StructType;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.Isolated;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What the loaders of both databases must do. */
@Isolated("It changes the default time zone.")
abstract class DatabaseLoaderSuite extends LoaderSuite {
  static final Option<String> TABLE = Option.text("table");
  static final Option<String> JDBC_URL = Option.text("jdbc-url");
  private static final BatchMark FIRST =
      new BatchMark("test/job", "stream", 0, "v1\n{}\n{\"it's\":\"\\\\\"}");

  final TestDatabase database;
  private final DatabaseDialect dialect;
  private final DataExtractor extractor;
  private final DataLoader loader;

  DatabaseLoaderSuite(
      TestDatabase database, DatabaseDialect dialect, DataExtractor extractor, DataLoader loader) {
    this.database = database;
    this.dialect = dialect;
    this.extractor = extractor;
    this.loader = loader;
  }

  @Override
  protected final DataLoader loader() {
    return loader;
  }

  /** How many rows of a table the work reads without an index. */
  abstract long rowsScanned(String table, Runnable work);

  @Override
  protected Settings newSink() {
    return Settings.of(
        Map.of(
            "jdbc-url", database.jdbcUrl(), "user", database.user(), "table", database.newName()));
  }

  @Override
  protected Dataset<Row> contents(Settings sink) {
    String[] tuples =
        rows(sink, "id, name").stream()
            .map(line -> "'" + line.replace("|", "', '") + "'")
            .map(tuple -> tuple.replace("'null'", "NULL"))
            .toArray(String[]::new);
    return spark().rows(SCHEMA, tuples);
  }

  @Override
  protected Settings brokenSink() {
    return newSink().with(JDBC_URL, database.jdbcUrl() + "_absent");
  }

  @Test
  void everyScalarTypeComesBackUnchangedAcrossThreeTimeZones() {
    Dataset<Row> rows =
        spark()
            .rows(
                """
            a BOOLEAN, b TINYINT, c SMALLINT, d INT, e BIGINT, f FLOAT, g DOUBLE, h DECIMAL(10,2), i DECIMAL(38,9),
            j STRING, k BINARY, l DATE, m TIMESTAMP, n TIMESTAMP_NTZ, o INTERVAL YEAR TO MONTH, p INTERVAL DAY TO SECOND
            """,
                """
            true, -128, -32768, -2147483648, -9223372036854775808, float('1.2345678'), 1.7976931348623157E308,
            -99999999.99, -12345678901234567890123456789.000000001, 'Zoë 😀 \\\\ \\' ', X'00FF275C', DATE'0001-01-01',
            TIMESTAMP'2021-11-07 05:30:00.000001Z', TIMESTAMP_NTZ'2021-03-14 02:30:00.123456',
            INTERVAL '-1-2' YEAR TO MONTH, INTERVAL '3 04:05:06.000007' DAY TO SECOND
            """,
                """
            false, 127, 32767, 2147483647, 9223372036854775807, float('-3.4E38'), 4.9E-300, 0.01, 0, '', X'',
            DATE'1582-10-10', TIMESTAMP'2021-11-07 06:30:00Z', TIMESTAMP_NTZ'9999-12-31 23:59:59.999999',
            INTERVAL '0-0' YEAR TO MONTH, INTERVAL '0 00:00:00' DAY TO SECOND
            """,
                String.join(", ", Collections.nCopies(16, "NULL")));
    String zoned =
        dialect instanceof MySqlDialect
            ? "sessionVariables=time_zone='%2B09:00'"
            : "options=-c%20TimeZone=Asia/Tokyo";
    Settings sink = newSink().with(JDBC_URL, database.jdbcUrl() + "?" + zoned);
    context().spark().conf().set("spark.sql.session.timeZone", "Europe/Berlin");
    TimeZone original = TimeZone.getDefault();
    TimeZone.setDefault(TimeZone.getTimeZone("America/New_York"));
    try {
      load(sink, rows);
      Tables.assertSameRows(readBack(sink), rows);
    } finally {
      TimeZone.setDefault(original);
    }
    assertThat(
            database.lines("SELECT m FROM " + sink.get(TABLE) + " WHERE m = '2021-11-07 06:30:00'"))
        .hasSize(1);
  }

  @Test
  void decimalsOfEveryScaleKeepTheirDigits() {
    Random random = new Random(7);
    List<DecimalType> types =
        IntStream.range(0, 24)
            .mapToObj(index -> 1 + random.nextInt(38))
            .map(
                digits ->
                    DataTypes.createDecimalType(digits, random.nextInt(Math.min(digits, 30) + 1)))
            .toList();
    StructType schema = new StructType();
    for (DecimalType type : types) {
      schema = schema.add("c" + schema.size(), type);
    }
    List<List<BigDecimal>> values =
        Stream.generate(
                () ->
                    types.stream()
                        .map(
                            type ->
                                new BigDecimal(
                                    new BigInteger(random.nextInt(130), random)
                                        .mod(BigInteger.TEN.pow(type.precision())),
                                    type.scale()))
                        .map(number -> random.nextBoolean() ? number : number.negate())
                        .toList())
            .limit(50)
            .toList();
    Settings sink = newSink();
    load(
        sink,
        spark()
            .session()
            .createDataFrame(
                values.stream().map(row -> RowFactory.create(row.toArray())).toList(), schema));
    assertThat(
            rows(sink, "*").stream()
                .map(line -> Arrays.stream(line.split("\\|")).map(BigDecimal::new).toList()))
        .containsExactlyInAnyOrderElementsOf(values);
  }

  @Test
  void nestedValuesAreStoredAsJsonWithTheirNullsAndMicroseconds() {
    Settings sink = newSink();
    load(
        sink,
        spark()
            .rows(
                "id INT, v STRUCT<a: INT, m: MAP<STRING, INT>, t: TIMESTAMP>",
                "1, struct(NULL, map('k', 1), TIMESTAMP'2020-01-01 00:00:00.000001Z')"));
    assertThat(Json.tree(rows(sink, "v").get(0)))
        .isEqualTo(Json.tree("{\"a\":null,\"m\":{\"k\":1},\"t\":\"2020-01-01T00:00:00.000001Z\"}"));
  }

  @Test
  void oddNamesStayNames() {
    String table = "se\"le`ct ? {d} %s'; " + database.newName().substring(0, 9);
    Settings sink = newSink().with(TABLE, table);
    Settings upsert = upsert(sink, "order", "a \"b\" `c`.d?");
    for (String value : List.of("'old'", "'new'")) {
      load(
          upsert,
          spark()
              .rows("a INT, b STRING, c STRING", "1, 'k', " + value)
              .toDF("order", "a \"b\" `c`.d?", "%s {x}'; --"));
    }
    assertThat(database.lines("SELECT * FROM " + dialect.quote(table))).containsExactly("1|k|new");
    Dataset<Row> read = readBack(sink.with(Option.text("partition-column"), "order"));
    assertThat(read.collectAsList()).containsExactly(RowFactory.create(1, "k", "new"));
  }

  @Test
  void tableInAnotherSchemaGainsTheColumnsThatRowsGain() {
    String schema = database.newName();
    database.execute("CREATE SCHEMA " + schema);
    Settings sink = newSink().with(TABLE, schema + ".t");
    load(sink, "1, 'a'");
    load(sink, spark().rows("NAME STRING, id BIGINT, more DATE", "'b', 2, '2020-01-02'"));
    assertThat(rows(sink, "*")).containsExactly("1|a|null", "2|b|2020-01-02");
  }

  @Test
  void upsertKeepsKeysApartThatDifferInCaseSpacesOrNulls() {
    Settings sink = upsert(newSink(), "a", "b");
    String schema = "a STRING, b INT, v INT";
    load(
        sink, spark().rows(schema, "'abc', 1, 0", "'abc', NULL, 0", "NULL, 1, 0", "NULL, NULL, 0"));
    load(
        sink,
        spark().rows(schema, "'ABC', 1, 1", "'abc ', 1, 2", "'abc', NULL, 3", "NULL, NULL, 4"));
    assertThat(rows(sink, "*"))
        .containsExactlyInAnyOrder(
            "abc|1|0", "ABC|1|1", "abc |1|2", "abc|null|3", "null|1|0", "null|null|4");
  }

  @Test
  void upsertIntoAKeyedTableLeavesItsOtherColumnsAndIndexes() {
    Settings sink = upsert(existing("id INT PRIMARY KEY, name VARCHAR(9), note VARCHAR(9)"), "id");
    database.execute("INSERT INTO " + sink.get(TABLE) + " VALUES (1, 'a', 'kept')");
    load(sink, "1, 'first'", "1, 'last'", "2, 'b'");
    assertThat(rows(sink, "*")).containsExactly("1|last|kept", "2|b|null");
    assertThat(indexes(sink)).hasSize(1);
  }

  @Test
  void upsertAfterAKeyedOverwriteReadsOnlyItsOwnRows() {
    Settings sink = newSink();
    Dataset<Row> many =
        spark()
            .session()
            .range(20_000)
            .selectExpr("nullif(id, 0) AS id", "string(id) AS name", "0 AS v");
    loader()
        .load(
            new Load(
                many,
                WriteMode.OVERWRITE,
                List.of("id", "name"),
                Optional.of(FIRST),
                refused -> {}),
            sink,
            context());
    assertThat(indexes(sink))
        .extracting(CatalogIndex::columns)
        .containsExactly(List.of("id", "name"));
    Dataset<Row> changes =
        spark()
            .rows(
                SCHEMA + ", v INT, _deleted BOOLEAN",
                "NULL, '0', 1, false",
                "5, '5', 1, NULL",
                "6, '6', 1, true",
                "7, NULL, 1, false");
    assertThat(rowsScanned(sink.get(TABLE), () -> load(upsert(sink, "id", "name"), changes)))
        .isLessThan(10_000);
    assertThat(rows(sink, "COUNT(*), SUM(v)")).containsExactly("20000|3");
  }

  @Test
  void overwriteKeepsIndexesAndGrantsAndWhatAReaderIsSeeing() throws SQLException {
    Settings sink = existing("id BIGINT PRIMARY KEY, name TEXT").with(Sink.WRITE_MODE, "overwrite");
    String table = sink.get(TABLE);
    String reader = database.newName().substring(0, 20);
    database.execute(
        "CREATE USER %s; GRANT SELECT ON %s TO %1$s; INSERT INTO %2$s VALUES (1, 'old')"
            .formatted(reader, table));
    try (Connection connection = database.connect();
        Statement statement = connection.createStatement()) {
      connection.setTransactionIsolation(Connection.TRANSACTION_REPEATABLE_READ);
      connection.setAutoCommit(false);
      statement.execute("SELECT * FROM " + table);
      load(sink, "2, 'new'");
      ResultSet seen = statement.executeQuery("SELECT MAX(name) FROM " + table);
      seen.next();
      assertThat(seen.getString(1)).isEqualTo("old");
    }
    assertThat(rows(sink, "*")).containsExactly("2|new");
    assertThat(indexes(sink)).extracting(CatalogIndex::columns).containsExactly(List.of("id"));
    assertThat(
            database.lines(
                "SELECT privilege_type FROM information_schema.table_privileges WHERE grantee LIKE '%"
                    + reader
                    + "%'"))
        .containsExactly("SELECT");
  }

  @Test
  void refusedRowsGoToTheDeadLettersBeforeTheRestIsCommitted() {
    Settings sink =
        existing(
            "id BIGINT PRIMARY KEY, name VARCHAR(3) NOT NULL, price DECIMAL(5,1), CONSTRAINT positive CHECK (id > 0)");
    Dataset<Row> rows =
        spark()
            .rows(
                SCHEMA + ", price DOUBLE",
                "1, 'ok', 1.5",
                "2, 'too long', 1",
                "3, NULL, 1",
                "-4, 'neg', 1",
                "1, 'dup', 1",
                "6, 'rnd', 1.25",
                "7, 'big', 1e9",
                "8, 'ok', NULL");
    Map<String, String> reasons = new HashMap<>();
    DeadLetters letters =
        refused -> {
          assertThat(rows(sink, "id")).isEmpty();
          assertThat(refused.columns()).containsExactly("id", "name", "price", DeadLetters.REASON);
          refused.collectAsList().forEach(row -> reasons.put(row.getString(1), row.getString(3)));
        };
    LoadResult result =
        loader()
            .load(
                new Load(rows, WriteMode.APPEND, List.of(), Optional.of(FIRST), letters),
                sink,
                context());
    assertThat(rows(sink, "*")).containsExactly("1|ok|1.5", "8|ok|null");
    assertThat(result)
        .extracting(LoadResult::recordsWritten, LoadResult::recordsFailed)
        .containsExactly(2L, 6L);
    assertThat(reasons.get("too long")).contains("too long");
    assertThat(reasons.get(null)).contains("name", "null");
    assertThat(reasons.get("neg")).contains("positive");
    assertThat(reasons.get("dup")).containsIgnoringCase("duplicate");
    assertThat(reasons.get("rnd")).contains("\"price\"", "would round 1.25");
    assertThat(reasons.get("big")).containsAnyOf("overflow", "Out of range");
    assertThat(loader().lastBatch(FIRST.job(), sink, context())).contains(FIRST);
  }

  @Test
  void refusalWithoutDeadLettersNamesTheRecordAndChangesNothing() {
    Settings sink = existing("id BIGINT, seen DATE").with(Sink.WRITE_MODE, "overwrite");
    database.execute("INSERT INTO " + sink.get(TABLE) + " VALUES (1, NULL)");
    assertThatThrownBy(
            () ->
                load(
                    sink,
                    spark()
                        .rows(
                            "id BIGINT, seen TIMESTAMP",
                            "2, '2020-01-01 00:00:00'",
                            "3, '2020-01-01 12:00:00'")))
        .hasMessageContainingAll("{\"id\":3,", "would round");
    assertThat(rows(sink, "id")).containsExactly("1");
    assertThat(stagingTables(sink)).isEmpty();
  }

  @Test
  void ledgerDecidesACommitWhoseReplyIsLost() throws IOException {
    Settings sink = newSink();
    try (DatabaseProxy cutter = new DatabaseProxy(database, DatabaseProxy.Cut.REPLY)) {
      assertThat(load(sink.with(JDBC_URL, cutter.jdbcUrl()), "1, 'a'"))
          .isEqualTo(LoadResult.written(1));
      assertThat(cutter.hasCut()).isTrue();
    }
    assertThat(rows(sink, "*")).containsExactly("1|a");
    assertThat(stagingTables(sink)).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"REQUEST, TRANSIENT, 1", "REPLY_AND_SERVER, OUTCOME_UNKNOWN, 0"})
  void batchIsWrittenOnceAfterACommitThatFailed(
      DatabaseProxy.Cut cut, MedallionException.Kind kind, long repeated) throws IOException {
    Settings sink = existing("id BIGINT, name TEXT");
    Records rows = records(spark().rows(SCHEMA, "1, 'a'"));
    try (DatabaseProxy cutter = new DatabaseProxy(database, cut)) {
      Sink failing = new Sink(loader(), sink.with(JDBC_URL, cutter.jdbcUrl()));
      assertThat(
              catchThrowableOfType(LoadException.class, () -> failing.load(rows, FIRST, context()))
                  .kind())
          .isEqualTo(kind);
    }
    assertThat(new Sink(loader(), sink).load(rows, FIRST, context()))
        .isEqualTo(LoadResult.written(repeated));
    assertThat(rows(sink, "*")).containsExactly("1|a");
    assertThat(stagingTables(sink)).isEmpty();
  }

  @Test
  void droppedTableIsNoticedAndNotFilledWithHalfAStream() {
    Settings settings = newSink();
    Sink sink = new Sink(loader(), settings);
    Records rows = records(spark().rows(SCHEMA, "1, 'a'"));
    sink.load(rows, FIRST, context());
    database.execute("DROP TABLE " + settings.get(TABLE));
    assertThat(sink.lastBatch(FIRST.job(), context())).isEmpty();
    assertThatThrownBy(
            () -> sink.load(rows, new BatchMark(FIRST.job(), FIRST.stream(), 1, ""), context()))
        .hasMessageContainingAll("is gone", "rebuild");
    assertThat(sink.load(rows, new BatchMark(FIRST.job(), "rebuilt", 0, ""), context()))
        .isEqualTo(LoadResult.written(1));
  }

  /** The reasons for which rows are refused. */
  final List<String> refusals(Settings sink, Dataset<Row> rows) {
    List<String> reasons = new ArrayList<>();
    DeadLetters letters =
        refused -> reasons.addAll(Tables.lines(refused, "id", DeadLetters.REASON));
    loader()
        .load(
            new Load(rows, WriteMode.APPEND, List.of(), Optional.empty(), letters),
            sink,
            context());
    return reasons;
  }

  final LoadResult load(Settings sink, Dataset<Row> rows) {
    return new Sink(loader(), sink).load(records(rows), context());
  }

  final Dataset<Row> readBack(Settings sink) {
    return new Source(extractor, sink).extract(context()).rows();
  }

  final Settings existing(String columns) {
    Settings sink = newSink();
    database.execute("CREATE TABLE " + sink.get(TABLE) + " (" + columns + ")");
    return sink;
  }

  final List<String> rows(Settings sink, String columns) {
    return database.lines("SELECT " + columns + " FROM " + sink.get(TABLE));
  }

  static Settings upsert(Settings sink, String... keys) {
    return sink.with(Sink.WRITE_MODE, "upsert").with(Sink.UPSERT_KEYS, List.of(keys));
  }

  private List<CatalogIndex> indexes(Settings sink) {
    return JdbcConnectionOptions.endpoint(dialect, sink, context().vault())
        .call(
            "list indexes",
            session ->
                CatalogIndex.read(session, session.resolve(TableName.parse(sink.get(TABLE)))));
  }

  private List<String> stagingTables(Settings sink) {
    String digest =
        JdbcConnectionOptions.endpoint(dialect, sink, context().vault())
            .call("resolve", session -> session.resolve(TableName.parse(sink.get(TABLE))).digest());
    return database.lines(
        "SELECT table_name FROM information_schema.tables WHERE table_name LIKE '_medallion_stage_"
            + digest
            + "%'");
  }
}
