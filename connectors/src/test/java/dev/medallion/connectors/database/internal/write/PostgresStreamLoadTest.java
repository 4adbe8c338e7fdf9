package dev.medallion.connectors.database.internal.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.medallion.connectors.database.PostgresExtractor;
import dev.medallion.connectors.database.PostgresLoader;
import dev.medallion.connectors.database.internal.JdbcEndpoint;
import dev.medallion.connectors.database.internal.postgres.PostgresDialect;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.internal.Failures;
import dev.medallion.testkit.internal.TestsRemedy;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

final class PostgresStreamLoadTest extends StreamLoadSuite {

  PostgresStreamLoadTest(TestPostgres database) {
    super(database, new PostgresLoader(), new PostgresExtractor());
  }

  @Override
  Settings slowQuery() {
    return Settings.of(
        Map.of(
            "jdbc-url",
            database.jdbcUrl() + "?options=-c%20statement_timeout=500",
            "user",
            database.user(),
            "query",
            "SELECT pg_sleep(60)::text AS v"));
  }

  @Test
  void databaseThatPublishesAllTablesTakesUpdatesAndDeletes() throws SQLException {
    database.execute("CREATE DATABASE " + table);
    String url = database.jdbcUrl().replaceFirst("/postgres$", "/" + table);
    settings = settings.with(Option.text("jdbc-url"), url);
    JdbcEndpoint own =
        new JdbcEndpoint(
            new PostgresDialect(), url, Map.of("user", database.user()), Duration.ofMinutes(1));
    // A subscriber would stop at the first row of a logged table that it lacks.
    own.call(
        "set up",
        session ->
            session.execute(
                """
    CREATE PUBLICATION everything FOR ALL TABLES;
    CREATE FUNCTION unlogged() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
      IF EXISTS (SELECT FROM pg_class WHERE relname LIKE '%medallion_stage%' AND relpersistence = 'p')
      THEN RAISE 'a staging table is logged'; END IF; END $$;
    CREATE EVENT TRIGGER unlogged ON ddl_command_end EXECUTE FUNCTION unlogged()
    """));

    load("a", 0, "append", "1, 1", "2, 2");
    load("a", 1, "append", "3, 3");
    load(
        "a",
        2,
        sink("upsert"),
        spark.rows(SCHEMA + ", _deleted BOOLEAN", "1, 1, true", "2, 20, false"));

    assertThat(
            own.<List<String>>call(
                "read", session -> session.strings("SELECT n FROM " + table + " ORDER BY id")))
        .containsExactly("20", "3");
  }

  @Test
  @TestsRemedy(Remedy.DATABASE_TIMEOUT)
  void statementThatOutlastsTheTimeoutFinishesUnderALongerOne() {
    Settings slow =
        Settings.of(
            Map.of(
                "jdbc-url",
                database.jdbcUrl(),
                "user",
                database.user(),
                "query",
                "SELECT pg_sleep(1.5)::text AS v"));
    Function<String, Long> read =
        timeout ->
            new Source(new PostgresExtractor(), slow.with(Option.text("timeout"), timeout))
                .extract(run)
                .rows()
                .count();

    assertThat(Failures.describe(catchThrowable(() -> read.apply("1 second"))))
        .contains("raise the connection's timeout");
    assertThat(read.apply("1 minute")).isEqualTo(1);
  }
}
