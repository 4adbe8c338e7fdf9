package dev.medallion.connectors.database.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.connectors.database.MySqlLoader;
import dev.medallion.connectors.database.PostgresExtractor;
import dev.medallion.connectors.database.internal.mysql.MySqlDialect;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class DatabaseSettingsTest {
  @Test
  void everyMistakeIsListedAtOnce() {
    Settings settings =
        Settings.parse(
            "jdbc-url = \"jdbc:mysql://h/d\", host = \"h:1\", num-partitions = 2, incremental-overlap = soon");
    assertThat(new PostgresExtractor().validateConfig(settings).errors())
        .extracting(Problem::key)
        .containsOnly("jdbc-url", "host", "table", "num-partitions", "incremental-overlap");
    assertThat(new MySqlLoader().validateConfig(Settings.parse("host = h, table = a.b.c")).errors())
        .extracting(Problem::key)
        .containsExactlyInAnyOrder("database", "table");
  }

  @Test
  void secretsLeaveTheUrlBeforeADriverSeesIt() {
    assertThat(JdbcUrl.parse(new MySqlDialect(), "jdbc:mysql://me:p%40ss@h:1/d?sslMode=REQUIRED"))
        .isEqualTo(
            new JdbcUrl(
                "jdbc:mysql://h:1/d",
                Map.of("user", "me", "password", "p@ss", "sslMode", "REQUIRED")));
    for (String url :
        List.of(
            "jdbc:mysql://(host=h,password=hunter2)/d",
            "jdbc:mysql://h/d?password=hunter2%",
            "mysql://me:hunter2@h/d")) {
      assertThatThrownBy(() -> JdbcUrl.parse(new MySqlDialect(), url))
          .hasNoCause()
          .hasMessageNotContaining("hunter2");
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "t|''|t",
        "s.T|s|T",
        "\"a.b\"|''|a.b",
        "`s.1`.\"x\"\"y\"|s.1|x\"y",
        "my \"t\"|''|my \"t\""
      })
  void tableNameIsSplitAtADotOutsideQuotes(String text, String schema, String name) {
    assertThat(TableName.parse(text)).isEqualTo(new TableName(schema, name));
  }
}
