package dev.medallion.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.TestDatabase;
import dev.medallion.fixtures.TestPostgres;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** {@code capture = log} on PostgreSQL. */
class CapturePostgresCheck extends CaptureSuite {
  private static final String COLUMNS =
      """
      boolean DEFAULT true | true | false
      smallint | -32768 | 32767
      integer DEFAULT 5 | -2147483648 | 7
      bigint | 9223372036854775807 | -1
      real | 0.1 | 'NaN' | 3.4e38
      double precision | 0.30000000000000004 | '-Infinity' | 1e-300
      numeric(38,10) | -1234567890123456789012345678.0123456789 | 0 | 0.0000000001
      numeric | 1.500 | 'NaN' | 1e40
      text | 'naïve 😀' | '' | (SELECT string_agg(md5(n::text), '') FROM generate_series(1, 300) n)
      varchar(20) | E'a\\\\b\\n"c"' | 'NULL'
      char(5) | 'ab' | ''
      bytea | '\\x00ff' | ''
      date | '2024-02-29' | '0044-03-15 BC' | '1582-10-10'
      timestamp | '2021-03-14 02:30:00.000001' | '0001-01-01' | '12000-01-01 00:00'
      timestamptz | '2021-11-07 01:30:00.5-04' | '1850-01-01 00:00:00+00' | '1969-12-31 23:59:59.999999Z'
      time | '24:00' | '01:02:03.004'
      timetz | '01:02:03+05:45'
      interval | '1 year -2 mons 3 days -04:05:06.7' | '0' | '-1 day 100 hours'
      uuid | 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'
      json | '{"b":1,  "a":[]}' | 'null'
      jsonb | '{"b":1.0,"a":"é"}' | '[]'
      inet | '10.0.0.1/8' | '::1'
      macaddr | '08:00:2b:01:02:03'
      bit(3) | B'101'
      bit(1) | B'1' | B'0'
      mood | 'sad' | 'so, so'
      positive | 1
      int[] | '{1,NULL,3}' | '{}'
      text[] | ARRAY['a,b', 'NULL', NULL, 'q"\\', ''] | '{x}'
      numeric(5,2)[] | '{1.5,NULL}'
      timestamptz[] | ARRAY['2020-01-01 00:00:00.25Z'::timestamptz]
      bytea[] | ARRAY['\\x01'::bytea]
      boolean[] | '{t,f}'
      int4range | '[1,5)' | 'empty'
      tstzrange | '[2020-01-01 00:00:00.5Z,)'
      point | '(1,-2.5)' | '(1e20,0.00001)'
      tsvector | 'a fat cat'
      """;

  private TestPostgres server;

  @BeforeEach
  void connect(TestPostgres postgres) {
    server = postgres;
    if (server.lines("SELECT 1 FROM pg_type WHERE typname = 'mood'").isEmpty()) {
      server.execute(
          "CREATE TYPE mood AS ENUM ('sad', 'so, so'); CREATE DOMAIN positive AS int CHECK (VALUE > 0)");
    }
  }

  @Test
  void partitionsThatBringOrTakeRowsLeadToASnapshot() throws IOException {
    define();
    execute(
        """
        CREATE TABLE %1$s (id int PRIMARY KEY, name text) PARTITION BY RANGE (id);
        CREATE TABLE %1$s_0 PARTITION OF %1$s FOR VALUES FROM (0) TO (10);
        INSERT INTO %1$s VALUES (1, 'a'), (2, 'b')
        """);
    runBronze();
    execute(
        """
        CREATE TABLE %1$s_1 PARTITION OF %1$s FOR VALUES FROM (10) TO (20);
        UPDATE %1$s SET id = 11 WHERE id = 1; UPDATE %1$s SET name = 'c' WHERE id = 2
        """);
    runBronze();
    assertThat(pipeline.lines("bronze.t", "_log_sequence", "_log_operation", "id"))
        .containsExactly("0|snapshot|1", "1|snapshot|2", "2|delete|1", "3|insert|11", "4|update|2");

    String attach = "ALTER TABLE %1$s ATTACH PARTITION %1$s_2 FOR VALUES FROM (20) TO (30)";
    assertEachTakesASnapshot(
        "CREATE TABLE %1$s_2 (name text, id int NOT NULL); INSERT INTO %1$s_2 VALUES ('d', 21);"
            + attach,
        "ALTER TABLE %1$s DETACH PARTITION %1$s_2; UPDATE %1$s_2 SET name = 'e';" + attach,
        "DROP TABLE %s_0",
        "ALTER PUBLICATION medallion_check_postgres SET (publish_via_partition_root = true)");
    execute("INSERT INTO %s_2 VALUES ('f', 22)");
    pipeline.run();
    assertSilverEqualsTable();
  }

  @Test
  void aColumnWhoseDefaultIsGoneStillGetsItsValues() throws IOException {
    define();
    execute("CREATE TABLE %1$s (id int PRIMARY KEY); INSERT INTO %1$s VALUES (1)");
    runBronze();
    assertEachTakesASnapshot(
        "ALTER TABLE %1$s ADD luck float DEFAULT random(); ALTER TABLE %1$s ALTER luck DROP DEFAULT");
  }

  @Test
  void aTableWhoseLogWouldMisleadIsRefused() throws IOException {
    define();
    execute(
        "CREATE TABLE %1$s (id int PRIMARY KEY DEFERRABLE); ALTER TABLE %1$s REPLICA IDENTITY FULL");
    assertThat(refusal()).contains("is DEFERRABLE");
    execute(
        """
        DROP TABLE %1$s; CREATE TABLE %1$s (id int) PARTITION BY RANGE (id);
        CREATE TABLE %1$s_0 PARTITION OF %1$s (PRIMARY KEY (id)) DEFAULT
        """);
    assertThat(refusal()).contains(table + "_0 REPLICA IDENTITY FULL");
    execute("ALTER TABLE %s_0 SET UNLOGGED");
    assertThat(refusal()).contains("partly unlogged");
  }

  private String refusal() {
    return pipeline.attempt("run", "--available-now", "--only", "bronze.t").err();
  }

  @Override
  TestDatabase database() {
    return server;
  }

  @Override
  String type() {
    return "postgres";
  }

  @Override
  String columnTable() {
    return COLUMNS;
  }

  @Override
  String numbers(long count) {
    return "generate_series(1, " + count + ") n";
  }

  @Override
  boolean holdsLittleLog() {
    return server
        .lines("SELECT pg_current_wal_lsn() - restart_lsn < 2000000 FROM pg_replication_slots")
        .equals(List.of("t"));
  }

  @Override
  void loseLog() {
    server.lines("SELECT pg_drop_replication_slot('medallion_check_postgres')");
  }
}
