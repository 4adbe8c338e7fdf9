package dev.medallion.connectors.database.internal.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.medallion.connectors.database.MySqlExtractor;
import dev.medallion.connectors.database.MySqlLoader;
import dev.medallion.connectors.database.internal.mysql.MySqlDialect;
import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.framework.config.Settings;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;

final class MySqlLoaderTest extends DatabaseLoaderSuite {
  MySqlLoaderTest(TestMariaDb database) {
    super(database, new MySqlDialect(), new MySqlExtractor(), new MySqlLoader());
  }

  @Override
  long rowsScanned(String table, Runnable work) {
    database.execute("SET GLOBAL userstat = 1");
    work.run();
    return Long.parseLong(
        database
            .lines(
                "SELECT rows_read FROM information_schema.table_statistics WHERE table_name = '"
                    + table
                    + "'")
            .get(0));
  }

  @Test
  void tableThatWouldTakeTwoKeysForOneIsRefused() {
    Settings sink =
        upsert(existing("id BIGINT, name VARCHAR(9) COLLATE utf8mb4_general_ci"), "name");
    Throwable failure = catchThrowable(() -> load(sink, "1, 'abc'"));
    assertThat(failure).hasMessageContainingAll("utf8mb4_general_ci", "abc and ABC");

    database.execute(StreamLoadSuite.statementIn(failure));
    load(sink, "1, 'abc'", "2, 'ABC'");
    assertThat(rows(sink, "*")).containsExactly("1|abc", "2|ABC");
  }

  @Test
  void collationThatPadsWithSpacesStillKeepsKeysApart() {
    Settings sink = upsert(existing("id BIGINT, name VARCHAR(9) COLLATE latin1_bin"), "name");
    load(sink, "1, 'é'");
    load(sink, "2, 'é '");
    assertThat(rows(sink, "*")).containsExactly("1|é", "2|é ");
  }

  @Test
  void upsertPassesOverAnIndexThatIsHiddenFromThePlanner() {
    Settings sink = upsert(existing("id BIGINT, name TEXT, INDEX hidden (id) IGNORED"), "id");

    load(sink, "1, 'a'");
    load(sink, "1, 'b'");

    assertThat(rows(sink, "*")).containsExactly("1|b");
  }

  @Test
  void tableWithoutTransactionsIsRefused() {
    Settings sink = existing("id BIGINT, name TEXT");
    database.execute("ALTER TABLE " + sink.get(TABLE) + " ENGINE = MyISAM");
    Throwable failure = catchThrowable(() -> load(sink, "1, 'a'"));
    assertThat(failure).hasMessageContaining("MyISAM");

    database.execute(StreamLoadSuite.statementIn(failure));
    load(sink, "1, 'a'");
    assertThat(rows(sink, "*")).containsExactly("1|a");
  }

  @Test
  void lenientServerChangesNoValue() {
    Settings sink =
        existing(
                "id BIGINT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(1) CHARACTER SET latin1, x DOUBLE")
            .with(
                JDBC_URL,
                database.jdbcUrl() + "?jdbcCompliantTruncation=false&sessionVariables=sql_mode=''");
    Dataset<Row> rows =
        spark()
            .rows(
                SCHEMA + ", x DOUBLE",
                "0, chr(0), 1",
                "1, 'ab', 1",
                "2, '😀', 1",
                "3, 'c', double('NaN')");
    assertThat(refusals(sink, rows))
        .hasSize(3)
        .last()
        .asString()
        .contains("\"x\" has the value NaN");
    assertThat(rows(sink, "id, name")).containsExactly("0|\0");
  }
}
