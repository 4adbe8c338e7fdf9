package dev.medallion.conformance;

import dev.medallion.fixtures.TestDatabase;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.parallel.ResourceLock;

@ResourceLock(MySqlServer.BINARY_LOG)
class DebeziumMySqlCheck extends DebeziumSuite {
  private final MySqlServer database;

  DebeziumMySqlCheck(MySqlServer database) {
    this.database = database;
  }

  @Override
  TestDatabase database() {
    return database;
  }

  /** MySQL's connector refuses {@code adaptive}. */
  @Override
  List<DebeziumMode> modes() {
    return DebeziumMode.chosen().stream().filter(mode -> !mode.times().equals("adaptive")).toList();
  }

  @Override
  Map<String, String> connectorProperties(DebeziumMode mode) {
    return Map.of(
        "connector.class",
        "io.debezium.connector.mysql.MySqlConnector",
        "database.server.id",
        String.valueOf(100 + modes().indexOf(mode)),
        "database.include.list",
        "shop",
        "database.connectionTimeZone",
        "UTC",
        "include.schema.changes",
        "false",
        "schema.history.internal",
        "io.debezium.relational.history.MemorySchemaHistory");
  }

  @Override
  String ownSchema() {
    return "serial DECIMAL(20,0), state STRING, built INT, ratio DOUBLE";
  }

  @Override
  List<String> ownColumns() {
    return List.of("serial", "state", "built", "ratio");
  }

  @Override
  String ownTypes(DebeziumMode mode) {
    return mode.unsigned().equals("precise") ? "serial = \"decimal(0)\"" : "";
  }

  @Override
  void createTable() {
    database.execute(
        """
        CREATE TABLE things (id INT PRIMARY KEY, name TEXT, price DECIMAL(10,2), proof VARBINARY(20), born DATE,
          wall DATETIME(3), fine DATETIME(6), instant TIMESTAMP(6) NULL, opens TIME(6),
          serial BIGINT UNSIGNED, state ENUM('open', 'paid'), built YEAR, ratio DOUBLE);
        INSERT INTO things VALUES
          (1, 'naïve 😀', -12345678.09, x'cafe', '2024-02-29', '2024-03-01 10:00:00.123',
            '1975-06-01 00:00:00.123456', '2021-11-07 06:30:00.000001', '23:59:59.999', 9223372036854775807, 'paid', 1999, 0.1),
          (2, '', 0.01, x'fbff00', '1969-12-31', '1969-12-31 23:59:59.999',
            '2200-01-01 00:00:00.000001', '1970-01-01 00:00:01', '00:00:01', 0, 'open', 2155, -2.5);
        INSERT INTO things (id) VALUES (3), (4)
        """);
  }

  @Override
  void changeTable() {
    database.execute(
        "INSERT INTO things (id, serial, state, built) SELECT id + 40, serial, state, built FROM things WHERE id IN (1, 2)");
  }

  @Override
  List<String> sourceRows(DebeziumMode mode) {
    return database.lines(
        """
        SELECT id, name, price, lower(hex(proof)), born, timestampdiff(MICROSECOND, '1970-01-01', wall),
          timestampdiff(MICROSECOND, '1970-01-01', fine) DIV %1$s * %1$s, timestampdiff(MICROSECOND, '1970-01-01', instant),
          hour(opens) * 3600000000 + minute(opens) * 60000000 + second(opens) * 1000000 + microsecond(opens),
          serial, state, built + 0, ratio
        FROM things
        """
            .formatted(mode.resolution()));
  }
}
