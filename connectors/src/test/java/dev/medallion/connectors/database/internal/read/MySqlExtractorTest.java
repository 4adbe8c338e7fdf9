package dev.medallion.connectors.database.internal.read;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.medallion.connectors.database.MySqlExtractor;
import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.Failures;
import dev.medallion.testkit.Tables;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class MySqlExtractorTest extends DatabaseExtractorSuite {
  MySqlExtractorTest(TestMariaDb database) {
    super(database, new MySqlExtractor());
  }

  @Override
  String series(int count) {
    return "seq_1_to_" + count;
  }

  @Override
  String timestamp() {
    return "DATETIME(6)";
  }

  @Override
  void createUser(String name, String password) {
    database.execute(
        "CREATE USER %1$s@'127.0.0.1' IDENTIFIED BY '%2$s'; GRANT SELECT ON *.* TO %1$s@'127.0.0.1'"
            .formatted(name, password));
  }

  @Test
  void unusualTypesArriveWithoutLoss() {
    Settings source =
        table(
            "a TINYINT(1), b BIGINT UNSIGNED, c INT UNSIGNED, d FLOAT, e BIT(1), f BIT(64), g YEAR, h TIME, i ENUM('x'), j DECIMAL(65,0), k DECIMAL(5,2) UNSIGNED, l TIMESTAMP(6), m VARCHAR(3) COLLATE utf8mb4_bin, n JSON");
    String most = "18446744073709551615";
    String huge = "9".repeat(65);
    database.execute(
        "SET time_zone = '+02:00'; INSERT INTO %s VALUES (5, %s, 4294967295, 16777216, 1, %2$s, 2020, '-838:59:59', 'x', %s, 999.99, '2020-06-01 12:00:00.5', 'é', '[1]')"
            .formatted(name(source), most, huge));
    assertThat(Tables.lines(read(source)))
        .containsExactly(
            "5|%1$s|4294967295|1.6777216E7|true|%1$s|2020|-838:59:59|x|%2$s|999.99|2020-06-01 10:00:00.5|é|[1]"
                .formatted(most, huge));
  }

  @ParameterizedTest
  @CsvSource({
    "0000-00-00, DATE",
    "2020-00-00, DATE",
    "0000-00-00 00:00:00, DATETIME",
    "0000-00-00 00:00:00, TIMESTAMP"
  })
  void zeroDateStopsTheRead(String value, String type) {
    Settings source = table("v " + type);
    insertLeniently(source, value);
    assertThat(Failures.describe(catchThrowable(read(source)::collectAsList)))
        .startsWith("The column \"v\" holds " + value);
  }

  @Test
  void zeroDateIsNullForAUserWhoAsks() {
    Settings source =
        table("v DATE")
            .with(Option.text("properties"), Map.of("zeroDateTimeBehavior", "CONVERT_TO_NULL"));
    insertLeniently(source, "0000-00-00");
    assertThat(Tables.lines(read(source))).containsExactly("null");
  }

  private void insertLeniently(Settings source, String value) {
    database.execute(
        "SET sql_mode = ''; INSERT INTO %s VALUES ('%s')".formatted(name(source), value));
  }
}
