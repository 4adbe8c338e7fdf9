package dev.medallion.connectors.database.internal.write;

import dev.medallion.connectors.database.MySqlExtractor;
import dev.medallion.connectors.database.MySqlLoader;
import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.framework.config.Settings;
import java.util.Map;

final class MySqlStreamLoadTest extends StreamLoadSuite {

  MySqlStreamLoadTest(TestMariaDb database) {
    super(database, new MySqlLoader(), new MySqlExtractor());
  }

  @Override
  Settings slowQuery() {
    return Settings.of(
        Map.of(
            "jdbc-url",
            database.jdbcUrl() + "?sessionVariables=max_statement_time=0.5",
            "user",
            database.user(),
            "query",
            "SELECT seq FROM seq_1_to_100000000000 WHERE MD5(seq) = ''"));
  }
}
