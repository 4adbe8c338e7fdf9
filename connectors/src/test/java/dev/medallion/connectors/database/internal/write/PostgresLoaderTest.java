package dev.medallion.connectors.database.internal.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.medallion.connectors.database.PostgresExtractor;
import dev.medallion.connectors.database.PostgresLoader;
import dev.medallion.connectors.database.internal.JdbcConnectionOptions;
import dev.medallion.connectors.database.internal.SinkColumn;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.ValueType;
import dev.medallion.connectors.database.internal.postgres.PostgresDialect;
import dev.medallion.connectors.database.internal.postgres.PostgresSinkDialect;
import dev.medallion.connectors.database.internal.spark.LoadRows;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Settings;
import dev.medallion.testkit.Tables;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.function.LongFunction;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.types.DataTypes;
import org.junit.jupiter.api.Test;

final class PostgresLoaderTest extends DatabaseLoaderSuite {
  PostgresLoaderTest(TestPostgres database) {
    super(database, new PostgresDialect(), new PostgresExtractor(), new PostgresLoader());
  }

  /** The counters of a session arrive some time after it has ended. */
  @Override
  long rowsScanned(String table, Runnable work) {
    String counters = " FROM pg_stat_user_tables WHERE relname = '" + table + "'";
    await().until(() -> !database.lines("SELECT seq_scan" + counters).contains("0"));
    long before = Long.parseLong(database.lines("SELECT seq_tup_read" + counters).get(0));
    work.run();
    await().until(() -> !database.lines("SELECT n_tup_upd" + counters).contains("0"));
    return Long.parseLong(database.lines("SELECT seq_tup_read" + counters).get(0)) - before;
  }

  @Test
  void textLoadsIntoJsonUuidEnumAndNumberColumns() {
    String mood = database.newName();
    database.execute("CREATE TYPE " + mood + " AS ENUM ('glad')");
    Settings sink =
        upsert(
            existing(
                "id uuid PRIMARY KEY, doc jsonb, mood "
                    + mood
                    + ", n numeric, tags json, c char(3)"),
            "id");
    String id = "00000000-0000-0000-0000-00000000000a";
    for (int time = 0; time < 2; time++) {
      load(
          sink,
          spark()
              .rows(
                  "id STRING, doc STRING, mood STRING, n STRING, tags ARRAY<INT>, c STRING",
                  "'" + id + "', '{\"a\":1}', 'glad', '1.230', array(1, 2), 'abc'"));
    }
    assertThat(rows(sink, "*")).containsExactly(id + "|{\"a\": 1}|glad|1.230|[1,2]|abc");
  }

  @Test
  void arraysAndSpecialNumbersComeBackUnchanged() {
    Settings sink = newSink();
    Dataset<Row> rows =
        spark()
            .rows(
                "a ARRAY<STRING>, b ARRAY<DECIMAL(5,2)>, c ARRAY<TIMESTAMP>, d ARRAY<BINARY>, e ARRAY<BOOLEAN>, f DOUBLE",
                "array('{x}', NULL, 'NULL', ''), array(-1.5), array(TIMESTAMP'2020-01-01 00:00:00.000001Z'), array(X'00'), array(true), double('NaN')",
                "array(), NULL, NULL, NULL, array(NULL), double('-Infinity')");
    load(sink, rows);
    Tables.assertSameRows(readBack(sink), rows);
  }

  @Test
  void rowsWithNulOrBrokenTextAreRefused() {
    Settings sink = newSink();
    Dataset<Row> rows =
        spark()
            .rows(
                SCHEMA + ", m MAP<STRING, STRING>",
                "1, concat('a', chr(0)), NULL",
                "2, 'b', map('k', chr(0))",
                "3, 'c', map('k', '\\\\u0000')",
                "4, string(X'FF'), NULL");
    assertThat(refusals(sink, rows))
        .containsExactly(
            "1|column \"name\" has a NUL character, which the database cannot store.",
            "2|column \"m\" has a NUL character, which the database cannot store.",
            "4|column \"name\" has text that is not UTF-8, which the database cannot store.");
    assertThat(rows(sink, "id")).containsExactly("3");
  }

  @Test
  void rowThatADeferredConstraintRefusesIsFound() {
    Settings sink = existing("id bigint UNIQUE DEFERRABLE INITIALLY DEFERRED, name text");
    assertThat(refusals(sink, spark().rows(SCHEMA, "1, 'a'", "1, 'b'", "2, 'c'")))
        .singleElement()
        .asString()
        .contains("duplicate key");
    assertThat(rows(sink, "*")).containsExactly("1|a", "2|c");
  }

  @Test
  void nameThatWouldBeShortenedIsRefused() {
    assertThatThrownBy(() -> load(newSink().with(TABLE, "x".repeat(64)), "1, 'a'"))
        .hasMessageContaining("longer than the 63 bytes");
  }

  @Test
  void batchGoesStraightIntoColumnsOfItsOwnTypesAndOnlyOnce() {
    Settings sink =
        existing(
            "own int GENERATED ALWAYS AS IDENTITY, \"NAME\" varchar(5), id bigint, how text DEFAULT left(current_query(), 4)");

    assertThat(append(sink, spark().rows(SCHEMA, "1, 'a'", "2, NULL")).recordsWritten())
        .isEqualTo(2);
    assertThat(append(sink, spark().rows(SCHEMA, "1, 'a'", "2, NULL")).recordsWritten()).isZero();

    assertThat(rows(sink, "id, \"NAME\", how")).containsExactly("1|a|COPY", "2|null|COPY");
  }

  @Test
  void batchIsStagedWhereCopyWouldRoundOrPassOverARule() {
    Settings narrow = existing("price numeric(5,1)");
    assertThat(append(narrow, spark().rows("price DECIMAL(5,2)", "1.25", "1.50")).recordsFailed())
        .isEqualTo(1);
    assertThat(rows(narrow, "*")).containsExactly("1.5");

    Settings ruled = existing("id bigint, name text");
    database.execute(
        "CREATE RULE odd AS ON INSERT TO "
            + ruled.get(TABLE)
            + " WHERE new.id = 1 DO INSTEAD NOTHING");
    append(ruled, spark().rows(SCHEMA, "1, 'a'", "2, 'b'"));
    assertThat(rows(ruled, "*")).containsExactly("2|b");
  }

  @Test
  void rowsThatTheDirectWriteRefusesAreSetAside() {
    for (String refused : List.of("2, 'too long'", "1, 'a'", "2, chr(0)")) {
      Settings sink = existing("id bigint UNIQUE DEFERRABLE INITIALLY DEFERRED, name varchar(3)");

      assertThat(append(sink, spark().rows(SCHEMA, "1, 'a'", refused)).recordsFailed())
          .isEqualTo(1);
      assertThat(rows(sink, "*")).containsExactly("1|a");
    }
  }

  @Test
  void directTaskCommitsOnceHoweverOftenItRunsAndNeverAfterItsLoad() {
    Settings sink = existing("id bigint PRIMARY KEY");
    append(sink, spark().rows("id BIGINT"));
    TableName claims =
        new TableName("public", existing("part int PRIMARY KEY, row_count bigint").get(TABLE));
    DirectWriteTask task =
        new DirectWriteTask(
            new SinkEndpoint(
                JdbcConnectionOptions.endpoint(new PostgresDialect(), sink, context().vault()),
                PostgresSinkDialect::new,
                new TableName("public", sink.get(TABLE)),
                null),
            claims,
            List.of(new SinkColumn("id", DataTypes.LongType, ValueType.LONG)),
            new BatchMark("test/job", "stream", 1, ""),
            null);
    LongFunction<Iterator<InternalRow>> from =
        first ->
            LongStream.range(first, first + 20_000)
                .<InternalRow>mapToObj(id -> new GenericInternalRow(new Object[] {id}))
                .iterator();

    assertThat(
            IntStream.range(0, 3)
                .parallel()
                .mapToObj(attempt -> task.run(new LoadRows.TaskRows(0, from.apply(0)))))
        .containsOnly(new DirectWriteTask.Outcome(20_000, null));
    database.execute("DROP TABLE " + claims.name());
    assertThatThrownBy(() -> task.run(new LoadRows.TaskRows(0, from.apply(20_000))))
        .hasMessageContaining("does not exist");

    assertThat(rows(sink, "COUNT(*)")).containsExactly("20000");
    assertThat(loader().lastBatch("test/job", sink, context())).contains(task.mark());
  }

  private LoadResult append(Settings sink, Dataset<Row> rows) {
    BatchMark mark = new BatchMark("test/job", "stream", 0, "");
    return loader()
        .load(
            new Load(
                rows.coalesce(2), WriteMode.APPEND, List.of(), Optional.of(mark), refused -> {}),
            sink,
            context());
  }
}
