package dev.medallion.conformance;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.medallion.fixtures.TestDatabase;
import java.io.IOException;
import java.time.Duration;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** {@code capture = log} on Oracle's MySQL. */
@ResourceLock(MySqlServer.BINARY_LOG)
class CaptureMySqlCheck extends CaptureSuite {
  private static final String COLUMNS =
      """
      BOOLEAN DEFAULT 1 | true | 5
      TINYINT | -128 | 127
      TINYINT UNSIGNED | 255 | 0
      SMALLINT UNSIGNED | 65535 | 1
      MEDIUMINT | -8388608 | 1
      MEDIUMINT UNSIGNED | 16777215 | 1
      INT DEFAULT 5 | -2147483648 | 7
      INT UNSIGNED | 4294967295 | 1
      BIGINT | -9223372036854775808 | 1
      BIGINT UNSIGNED | 18446744073709551615 | 1
      FLOAT | 0.1 | 1234567.9 | -3.4e38
      DOUBLE | 0.30000000000000004 | 1e-300
      DECIMAL(38,10) | -1234567890123456789012345678.0123456789 | 0 | 0.0000000001
      DECIMAL(65,2) | 1.5 | 1e40
      BIT(1) | b'1' | b'0'
      BIT(12) | b'100000000001' | 0
      BIT(64) | 18446744073709551615 | 2
      VARCHAR(20) DEFAULT 'none' | 'naïve 😀' | '' | 'a\\\\b\\n"c"'
      VARCHAR(20) CHARACTER SET latin1 | 'café €' | ''
      CHAR(5) | 'ab' | ''
      TEXT | repeat('long ', 2000) | ''
      BINARY(4) | x'0100' | x'00000000'
      VARBINARY(9) | x'ff00' | ''
      BLOB | x'00ff' | ''
      DATE | '2024-02-29' | '1000-01-01' | '0050-01-01'
      DATETIME(6) | '9999-12-31 23:59:59.999999' | '2021-03-14 02:30:00'
      DATETIME | '1582-10-10 00:00:00'
      TIMESTAMP(3) NULL | '2021-11-07 06:30:00.001' | '1970-01-01 00:00:01'
      TIME | '-838:59:59' | '00:00:00'
      TIME(2) | '-00:00:00.5' | '12:34:56.78' | '-01:02:03.04'
      YEAR | 2155 | 0
      ENUM('sad', 'so, so', 'it''s') | 'sad' | 'so, so' | 'it''s'
      SET('a', 'b', 'c') | 'a,c' | ''
      JSON | '{"b":1.0,"a":["é:,\\\\"", null, 1e10, 1e-7, 1.5e30], "c": {}}' | 'null' | JSON_ARRAY('\\n', 1.50, TIMESTAMP '2020-01-02 03:04:05.06')
      POINT | POINT(1, 2.5)
      """;

  private MySqlServer server;

  @BeforeEach
  void connect(MySqlServer mysql) {
    server = mysql;
  }

  @Test
  void anXaTransactionCountsWhenItCommits() throws IOException {
    define();
    execute("CREATE TABLE %1$s (id INT PRIMARY KEY); INSERT INTO %1$s VALUES (1)");
    execute(prepare(2));
    assertThat(pipeline.attempt("run", "--available-now", "--only", "bronze.t").err())
        .contains("XA RECOVER");
    execute("XA ROLLBACK '2'");
    runBronze();

    execute(prepare(3) + "; XA ROLLBACK '3'");
    execute(prepare(4) + "; INSERT INTO %1$s VALUES (5); XA COMMIT '4'");
    execute(prepare(6).replace("XA PREPARE '6'", "XA COMMIT '6' ONE PHASE"));
    execute(
        "SET binlog_transaction_compression = ON; INSERT INTO %1$s VALUES (7); "
            + prepare(8)
            + "; XA COMMIT '8'");
    execute(prepare(9));
    runBronze();
    assertThat(pipeline.lines("bronze.t", "_log_sequence", "id"))
        .containsExactly("0|1", "1|5", "2|4", "3|6", "4|7", "5|8");

    assertEachTakesASnapshot("XA COMMIT '9'");
    pipeline.run();
    assertSilverEqualsTable();
  }

  @Test
  void writesThatAreNotLoggedAsWholeRowsLeadToASnapshot() throws IOException {
    define();
    execute(
        """
        CREATE TABLE %1$s (id INT PRIMARY KEY, n INT, doc JSON);
        INSERT INTO %1$s VALUES (1, 1, JSON_OBJECT('a', 1, 'b', repeat('x', 200))), (2, 2, NULL);
        CREATE VIEW %1$s_view AS SELECT * FROM %1$s;
        CREATE TABLE %1$s_parts LIKE %1$s; ALTER TABLE %1$s_parts PARTITION BY HASH (id);
        INSERT INTO %1$s_parts VALUES (7, 7, NULL)
        """);
    runBronze();
    assertEachTakesASnapshot(
        "SET binlog_format = STATEMENT; UPDATE %s_view SET n = n + 1",
        "SET binlog_row_image = MINIMAL; UPDATE %s SET n = 5 WHERE id = 2",
        "SET binlog_row_value_options = PARTIAL_JSON; UPDATE %s SET doc = JSON_SET(doc, '$.a', 2)",
        "ALTER TABLE %1$s_parts EXCHANGE PARTITION p0 WITH TABLE %1$s",
        "ALTER TABLE %1$s DROP doc; ALTER TABLE %1$s ADD doc JSON",
        "SET sql_log_bin = 0; UPDATE %1$s SET n = 8; SET sql_log_bin = 1; ALTER TABLE %1$s RENAME COLUMN id TO id");
    execute("INSERT INTO %s VALUES (9, 9, '[]')");
    pipeline.run();
    assertSilverEqualsTable();
  }

  private static String prepare(int id) {
    return "XA START '%1$d'; INSERT INTO %%1$s VALUES (%1$d); XA END '%1$d'; XA PREPARE '%1$d'"
        .formatted(id);
  }

  @Override
  TestDatabase database() {
    return server;
  }

  @Override
  String type() {
    return "mysql";
  }

  @Override
  String columnTable() {
    return COLUMNS;
  }

  @Override
  String numbers(long count) {
    String thousand =
        "(WITH RECURSIVE r (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM r WHERE i < %d) SELECT i FROM r)";
    long millions = (count - 1) / 1_000_000;
    return "(SELECT 1 + a.i * 1000000 + b.i * 1000 + c.i AS n FROM %s a, %s b, %s c) numbers WHERE n <= %d"
        .formatted(
            thousand.formatted(millions), thousand.formatted(999), thousand.formatted(999), count);
  }

  /** MySQL keeps its log by age alone. */
  @Override
  boolean holdsLittleLog() {
    return true;
  }

  /** The server keeps a file for as long as it thinks that a reader is connected to it. */
  @Override
  void loseLog() {
    server.execute("FLUSH BINARY LOGS");
    String newest = server.lines("SHOW BINARY LOG STATUS").get(0).split("\\|", 2)[0];
    await()
        .atMost(Duration.ofMinutes(1))
        .until(
            () -> {
              server.execute("PURGE BINARY LOGS TO '" + newest + "'");
              return server.lines("SHOW BINARY LOGS").size() == 1;
            });
  }
}
