package dev.medallion.conformance;

import dev.medallion.fixtures.TestDatabase;
import dev.medallion.sandbox.Loopback;
import io.zonky.test.db.postgres.embedded.EmbeddedPostgres;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;

class DebeziumPostgresCheck extends DebeziumSuite {
  private final LogicalPostgres database = new LogicalPostgres();

  DebeziumPostgresCheck() throws IOException {}

  @AfterEach
  void stop() {
    database.close();
  }

  @Override
  TestDatabase database() {
    return database;
  }

  @Override
  List<DebeziumMode> modes() {
    return DebeziumMode.chosen();
  }

  @Override
  Map<String, String> connectorProperties(DebeziumMode mode) {
    return Map.of(
        "connector.class",
        "io.debezium.connector.postgresql.PostgresConnector",
        "database.dbname",
        "postgres",
        "plugin.name",
        "pgoutput",
        "slot.name",
        mode.times(),
        "publication.name",
        "things");
  }

  @Override
  String ownSchema() {
    return "span STRING, token STRING, counts ARRAY<INT>, free DECIMAL(12,5), large STRING";
  }

  @Override
  List<String> ownColumns() {
    return List.of(
        "replace(span, 'P0Y0M0D', 'P')", "token", "array_join(counts, ',')", "free", "md5(large)");
  }

  @Override
  String ownTypes(DebeziumMode mode) {
    return mode.intervals().equals("numeric") ? "span = micro-duration" : "";
  }

  @Override
  void createTable() {
    database.execute(
        """
        CREATE TABLE things (id INT PRIMARY KEY, name TEXT, price NUMERIC(10,2), proof BYTEA, born DATE,
          wall TIMESTAMP(3), fine TIMESTAMP(6), instant TIMESTAMPTZ, opens TIME(6),
          span INTERVAL, token UUID, counts INT[], free NUMERIC, large TEXT);
        ALTER TABLE things ALTER large SET STORAGE EXTERNAL;
        CREATE PUBLICATION things FOR TABLE things;
        INSERT INTO things VALUES
          (1, 'naïve 😀', -12345678.09, '\\xcafe', '2024-02-29', '2024-03-01 10:00:00.123',
            '1975-06-01 00:00:00.123456', '2021-11-07 06:30:00.000001Z', '23:59:59.999',
            '1:02:03', gen_random_uuid(), '{1,2}', 0.125, repeat('a', 9000)),
          (2, '', 0.01, '\\xfbff00', '1969-12-31', '1969-12-31 23:59:59.999',
            '2200-01-01 00:00:00.000001', '1900-01-01 00:00:00Z', '00:00:01', '11:22:33', NULL, '{}', -7, NULL);
        INSERT INTO things (id) VALUES (3);
        INSERT INTO things (id, large) VALUES (4, repeat('b', 9000))
        """);
  }

  @Override
  void changeTable() {
    database.execute(
        """
        INSERT INTO things (id, born) VALUES (-1, 'infinity'), (-2, '-infinity');
        INSERT INTO things (id, wall) VALUES (-3, 'infinity'), (-4, '-infinity');
        INSERT INTO things (id, fine) VALUES (-5, 'infinity'), (-6, '-infinity');
        INSERT INTO things (id, instant) VALUES (-7, 'infinity');
        INSERT INTO things (id, span, counts, free) SELECT id + 40, span, counts, free FROM things WHERE id IN (1, 2)
        """);
  }

  /** Spark has no infinite times, so silver must lack the rows with negative ids. */
  @Override
  List<String> sourceRows(DebeziumMode mode) {
    return database.lines(
        """
        SELECT id, name, price, encode(proof, 'hex'), born, (extract(epoch FROM wall) * 1e6)::bigint,
          (extract(epoch FROM fine) * 1e6)::bigint / %1$s * %1$s, (extract(epoch FROM instant) * 1e6)::bigint,
          (extract(epoch FROM opens) * 1e6)::bigint, to_char(span, '"PT"FMHH24"H"FMMI"M"FMSS"S"'), token,
          array_to_string(counts, ','), free::numeric(12,5), md5(large)
        FROM things WHERE id > 0
        """
            .formatted(mode.resolution()));
  }

  private static final class LogicalPostgres extends TestDatabase {
    private final EmbeddedPostgres server;

    LogicalPostgres() throws IOException {
      server =
          EmbeddedPostgres.builder()
              .setOverrideWorkingDirectory(ToolProcess.TOOLS.resolve("postgres").toFile())
              .setPGStartupWait(Duration.ofMinutes(1))
              .setLocaleConfig("locale", "C")
              .setServerConfig("listen_addresses", Loopback.HOST)
              .setServerConfig("unix_socket_directories", "")
              .setServerConfig("wal_level", "logical")
              .setServerConfig("max_wal_senders", "20")
              .start();
    }

    @Override
    public String jdbcUrl() {
      return "jdbc:postgresql://" + Loopback.HOST + ":" + server.getPort() + "/postgres";
    }

    @Override
    public String user() {
      return "postgres";
    }

    @Override
    public void close() {
      try {
        server.close();
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }
}
