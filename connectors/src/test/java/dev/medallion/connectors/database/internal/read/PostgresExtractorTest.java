package dev.medallion.connectors.database.internal.read;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.awaitility.Awaitility.await;

import dev.medallion.connectors.database.PostgresExtractor;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.internal.Failures;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.internal.TestsRemedy;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.DriverManager;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class PostgresExtractorTest extends DatabaseExtractorSuite {
  PostgresExtractorTest(TestPostgres database) {
    super(database, new PostgresExtractor());
  }

  @Override
  String series(int count) {
    return "generate_series(1, " + count + ") seq";
  }

  @Override
  String timestamp() {
    return "timestamp";
  }

  /** The test server trusts everyone, so it is given a rule for this user. */
  @Override
  void createUser(String name, String password) {
    database.execute(
        "CREATE USER %s PASSWORD '%s' IN ROLE pg_read_all_data".formatted(name, password));
    Path rules = Path.of(database.lines("SHOW hba_file").get(0));
    try {
      Files.writeString(
          rules, "host all " + name + " 127.0.0.1/32 scram-sha-256\n" + Files.readString(rules));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    database.execute("SELECT pg_reload_conf()");
    await()
        .untilAsserted(
            () ->
                assertThatThrownBy(
                    () -> DriverManager.getConnection(database.jdbcUrl(), name, "").close()));
  }

  @Test
  void unusualTypesArriveWithoutLoss() {
    String mood = database.newName();
    database.execute("CREATE TYPE " + mood + " AS ENUM ('glad')");
    Settings source =
        table(
            "a serial, b uuid, c jsonb, d %1$s, e %1$s[], f int[], g numeric, h interval, i bit(3), j timestamptz"
                .formatted(mood));
    String id = "00000000-0000-0000-0000-00000000000a";
    String number = "1234567890123456789012345678901234567890.000000000000000000001";
    insert(
        source,
        "1, '"
            + id
            + "', '[1]', 'glad', '{glad}', '{1,NULL}', "
            + number
            + ", '1 mon', '101', '2020-06-01 12:00+02'");
    Dataset<Row> rows = read(source);
    assertThat(rows.schema().catalogString())
        .isEqualTo(
            "struct<a:int,b:string,c:string,d:string,e:array<string>,f:array<int>,g:string,h:string,i:string,j:timestamp>");
    assertThat(Tables.lines(rows))
        .containsExactly(
            "1|" + id + "|[1]|glad|[glad]|[1, null]|" + number + "|1 mon|101|2020-06-01 10:00:00");
  }

  @CsvSource(
      delimiter = '|',
      value = {"infinity|timestamptz", "-infinity|date", "NaN|numeric(5,2)", "{{a},{b}}|text[]"})
  @ParameterizedTest
  @TestsRemedy(Remedy.DATABASE_VALUE_UNREADABLE)
  void valueThatSparkCannotHoldStopsTheRead(String value, String type) {
    Dataset<Row> rows =
        read(
            connection()
                .with(JdbcSourceOptions.QUERY, "SELECT '" + value + "'::" + type + " AS v"));
    assertThat(Failures.describe(catchThrowable(rows::collectAsList)))
        .startsWith("The column \"v\" holds " + value);
    assertThat(
            Tables.lines(
                read(
                    connection()
                        .with(
                            JdbcSourceOptions.QUERY,
                            "SELECT '" + value + "'::" + type + "::text AS v"))))
        .containsExactly(value);
  }

  @Test
  void tableThatWasMadeAgainHasAnotherIdentity() {
    Settings settings = newSource();
    Source source = new Source(extractor(), settings);
    Map<String, String> before = source.identify(context());
    database.execute("DROP TABLE %1$s; CREATE TABLE %1$s (id bigint)".formatted(name(settings)));
    assertThat(source.identify(context())).containsOnlyKeys(before.keySet()).isNotEqualTo(before);
  }

  @ParameterizedTest
  @CsvSource({"numeric, NaN, 1, 2", "date, infinity, 2020-01-01, 2020-01-02"})
  void specialValueInTheIncrementalColumnIsReadOnceAndMovesNoPosition(
      String type, String special, String first, String second) throws Exception {
    Settings table = table("id BIGINT, at " + type);
    Settings source =
        table
            .with(JdbcSourceOptions.INCREMENTAL_COLUMN, "at")
            .with(JdbcSourceOptions.PARTITION_COLUMN, "at");
    Follower follower = new Follower(new PostgresExtractor().flaggingMalformedRows());
    insert(source, "1, '" + first + "'", "2, '" + special + "'");
    assertThat(follower.next(source)).containsExactly(1L, 2L);

    insert(source, "3, '" + second + "'");
    assertThat(follower.next(source)).containsExactly(3L);
  }
}
