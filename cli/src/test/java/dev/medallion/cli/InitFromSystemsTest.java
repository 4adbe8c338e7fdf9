package dev.medallion.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.common.primitives.Bytes;
import com.typesafe.config.Config;
import com.typesafe.config.ConfigFactory;
import dev.medallion.cli.Terminal.Outcome;
import dev.medallion.fixtures.SharedData;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.formats.internal.registry.ConfluentFrame;
import dev.medallion.sandbox.SchemaRegistry;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class InitFromSystemsTest {
  private static final String CHANGE =
      "{'before':%s,'after':%s,'op':'%s','ts_ms':%4$d,'source':{'lsn':%4$d,'ts_ms':%4$d}}";

  @TempDir Path root;
  private Path file;
  private Terminal terminal;

  @BeforeEach
  void open(TestSpark spark) {
    terminal = new Terminal(spark);
    file = root.resolve("new/pipeline.conf");
  }

  @Test
  void initAndRunTakeATopicToGoldWithTheRecordsThatTheSampleDidNotShow(TestKafka kafka) {
    String topic = kafka.newTopic(2);
    kafka.send(
        topic,
        json(
            "{'id':1,'at':'2024-05-01T10:00:00Z','Shop Name':'a','total':10,'kg':2,'gift':'no','_op':1}",
            "{'id':2,'at':'2024-05-01T11:00:00Z','Shop Name':'a','total':2.5,'kg':3,'gift':'yes'}",
            "{'id':3,'at':'2024-05-02T11:00:00Z','Shop Name':'b','total':1,'kg':3,'gift':'no'}",
            "broken"));
    Outcome init = init("--bootstrap-servers", kafka.bootstrapServers(), "--topic", topic);
    kafka.send(
        topic,
        json(
            "{'id':1,'at':'2024-05-01T10:00:00.123456789Z','Shop Name':'a','total':0.125,'kg':0.5,'gift':'maybe'}",
            "{'id':9007199254740993,'total':123456789012345678,'extra':[1]}"));

    run();

    String table = nameOf(topic);
    assertThat(init.err()).contains("1 of 4 records");
    assertThat(conf().getString("silver." + table + ".event-time")).isEqualTo("at");
    assertThat(query("SELECT day, shop_name, records, sum_total FROM gold." + table + "_summary"))
        .containsExactlyInAnyOrder(
            "2024-05-01,a,3,12.625000000",
            "2024-05-02,b,1,1.000000000",
            ",,1,123456789012345678.000000000");
    assertThat(terminal.run("explain", file.toString()).out())
        .containsPattern("column sum_total +silver." + table + ".total \\(aggregation\\)");
  }

  @Test
  void initAndRunTakeATableToGoldThroughItsLog(TestPostgres postgres) throws IOException {
    String schema = postgres.newName();
    postgres.execute(
        """
        CREATE SCHEMA %1$s; SET search_path = %1$s;
        CREATE TABLE "Order.Lines""${x}" ("Line No" int PRIMARY KEY, "a`b" text, "Total (€)" numeric(8,2), created timestamp);
        INSERT INTO "Order.Lines""${x}" VALUES (1, 'x', 1.5, '2024-05-01'), (2, 'x', 2, '2024-05-01'), (3, 'y', 4, NULL)
        """
            .formatted(schema));

    init(
        "--jdbc-url",
        url(postgres) + "&password=hunter2",
        "--table",
        schema + ".\"Order.Lines\"\"${x}\"");

    assertThat(Files.readString(file)).doesNotContain("hunter2").contains("capture = log\n");
    assumeTrue(Boolean.getBoolean("init.all"), "The run is slow; -Dinit.all=true asks for it.");
    try {
      run();
    } finally {
      terminal.run("drop-slot", file.toString());
    }
    assertThat(query("SELECT * FROM gold.order_lines_x_summary"))
        .map(line -> line.replaceFirst("^((?:[^,]*,){3}[^,]*).*", "$1"))
        .containsExactlyInAnyOrder("2024-05-01,x,2,3.50", ",y,1,4.00");
  }

  @Test
  void eachTableIsReadInTheBestWayThatItAllows(TestPostgres postgres) {
    String schema = postgres.newName();
    postgres.execute(
        """
        CREATE SCHEMA %1$s; SET search_path = %1$s; CREATE USER %1$s REPLICATION; GRANT USAGE ON SCHEMA %1$s TO %1$s;
        CREATE TABLE clicks (n serial, _op text, a int, "A" int); INSERT INTO clicks (_op, a, "A") VALUES ('c', 1, 2);
        CREATE TABLE "Clicks" (id int PRIMARY KEY, updated_at timestamptz) PARTITION BY HASH (id);
        CREATE TABLE part PARTITION OF "Clicks" FOR VALUES WITH (MODULUS 1, REMAINDER 0);
        CREATE TABLE "2024" (a int);
        GRANT SELECT ON ALL TABLES IN SCHEMA %1$s TO %1$s; CREATE TABLE hidden (a int)
        """
            .formatted(schema));

    Outcome init = init("--jdbc-url", url(postgres), "--user", schema, "--schema", schema);

    Config bronze = conf().getConfig("bronze");
    assertThat(bronze.root().keySet()).containsExactlyInAnyOrder("t_2024", "clicks", "clicks_2");
    assertThat(bronze.getString("clicks.source.incremental-column")).isEqualTo("updated_at");
    assertThat(bronze.getString("clicks_2.source.incremental-column")).isEqualTo("n");
    assertThat(init.err()).contains("may not publish", "read once", "hidden is left out");
    assertThat(init.err().lines().filter(line -> line.contains("no primary key")))
        .singleElement()
        .asString()
        .contains("bronze.t_2024", "bronze.clicks_2");
    if (Boolean.getBoolean("init.all")) {
      postgres.execute("INSERT INTO " + schema + ".clicks (_op, a) VALUES ('d', 3)");
      run();
      assertThat(query("SELECT n, source_op, a, A_2 FROM silver.clicks_2"))
          .containsExactlyInAnyOrder("1,c,1,2", "2,d,3,");
      assertThat(query("SELECT records FROM gold.t_2024_summary")).containsExactly("0");
    }
  }

  @Test
  @EnabledIfSystemProperty(named = "init.all", matches = ".*")
  void tableThatIsPolledKeepsItsLatestRowsAndItsPasswordIsNotWritten(TestMariaDb mariaDb)
      throws IOException {
    String table = mariaDb.newName();
    mariaDb.execute(
        """
        CREATE TABLE %1$s (id int PRIMARY KEY, city varchar(9), amount int, updated_at datetime);
        INSERT INTO %1$s VALUES (1, 'a', 1, '2024-05-01'), (2, 'a', 2, NULL), (3, 'b', 4, '2024-05-01');
        CREATE USER %1$s@'127.0.0.1' IDENTIFIED BY 'hunter2'; GRANT SELECT ON %1$s TO %1$s@'127.0.0.1'
        """
            .formatted(table));
    String address = mariaDb.jdbcUrl().split("\\?", -1)[0];

    Outcome init = init("--jdbc-url", address.replace("//", "//" + table + ":hunter2@"));
    assertThat(Files.readString(file) + init).doesNotContain("hunter2");
    assertThat(init.err()).contains("DATABASE_PASSWORD", "deletes are not seen");
    String credential =
        "connections.database.credential=file:"
            + Files.writeString(root.resolve("secret"), "hunter2");
    run("--set", credential);
    mariaDb.execute("UPDATE " + table + " SET amount = 8, updated_at = '2024-05-02' WHERE id = 2");
    run("--set", credential);

    assertThat(query("SELECT sum(records), sum(sum_amount) FROM gold." + table + "_summary"))
        .containsExactly("3,13");
  }

  @Test
  void debeziumsChangesAreAppliedByTheirKafkaKey(TestKafka kafka) {
    String topic = kafka.newTopic(1);
    kafka.send(
        List.of(
            keyed(
                topic,
                "{'Sku Code':'a'}",
                CHANGE.formatted(
                    null,
                    "{'Sku Code':'a','stock':1,'note':null,'created':1714557600000000}",
                    "r",
                    1)),
            keyed(
                topic,
                "{'Sku Code':'b'}",
                CHANGE.formatted(
                    null,
                    "{'Sku Code':'b','stock':2,'note':null,'created':1714557600000000}",
                    "c",
                    2))));

    Outcome init = init("--bootstrap-servers", kafka.bootstrapServers(), "--topic", topic);

    Config silver = conf().getConfig("silver." + nameOf(topic));
    assertThat(init.err()).isEmpty();
    assertThat(silver.getString("format")).isEqualTo("debezium-json");
    assertThat(silver.getStringList("changes.key")).containsExactly("sku_code");
    assertThat(silver.getStringList("schema"))
        .containsExactly("sku_code STRING", "stock BIGINT", "note STRING", "created TIMESTAMP");
    assertThat(silver.getString("debezium-types.note")).isEqualTo("plain");
    assertThat(terminal.run("validate", file.toString()).status()).isZero();
  }

  @Test
  @EnabledIfSystemProperty(named = "init.all", matches = ".*")
  void changesThatDebeziumWroteLeaveTheRowsOfTheirTable(TestKafka kafka) throws IOException {
    String topic = kafka.newTopic(1);
    kafka.send(
        topic,
        Files.readAllLines(SharedData.reference("debezium/mysql-products.jsonl"))
            .toArray(String[]::new));

    Outcome init = init("--bootstrap-servers", kafka.bootstrapServers(), "--topic", topic);
    run();

    assertThat(init.err()).contains("Check that id is the table's key.");
    assertThat(
            query(
                "SELECT count(*), min(id), max(id), min(weight) FILTER (WHERE id = 110) FROM silver."
                    + nameOf(topic)))
        .containsExactly("10,101,110,0.5");
  }

  @Test
  void registryGivesTheFormatAndTheColumns(TestKafka kafka) throws IOException {
    // In each format, a record whose amount is 3.
    record Framed(String format, String type, String schema, byte[] body) {}
    String avro = "{'type':'record','name':'R','fields':[{'name':'amount','type':'long'}]}";
    try (SchemaRegistry registry = SchemaRegistry.start(0)) {
      for (Framed each :
          List.of(
              new Framed("avro", "AVRO", avro, new byte[] {6}),
              new Framed(
                  "protobuf",
                  "PROTOBUF",
                  "syntax = 'proto3'; message Key { string id = 1; } message R { int64 amount = 1; }",
                  new byte[] {2, 2, 8, 3}),
              new Framed(
                  "json-schema",
                  "JSON",
                  "{'type':'object','properties':{'amount':{'type':'integer'}}}",
                  "{\"amount\":3}".getBytes(UTF_8)))) {
        String topic = kafka.newTopic(1);
        int id =
            registry.register(topic + "-value", each.type(), json(each.schema())[0], List.of());
        kafka.send(
            List.of(
                new ProducerRecord<>(topic, Bytes.concat(ConfluentFrame.prefix(id), each.body()))));
        file = root.resolve(each.format() + "/pipeline.conf");
        refused(
            1, "--registry-url", "--bootstrap-servers", kafka.bootstrapServers(), "--topic", topic);

        Outcome init =
            init(
                "--bootstrap-servers",
                kafka.bootstrapServers(),
                "--topic",
                topic,
                "--registry-url",
                registry.url());

        assertThat(init.err()).isEmpty();
        assertThat(conf().getString("silver." + nameOf(topic) + ".format"))
            .isEqualTo(each.format());
        assertThat(Files.readString(file)).contains("sum(amount)");
        if (Boolean.getBoolean("init.all")) {
          run();
          assertThat(query("SELECT records, sum_amount FROM gold." + nameOf(topic) + "_summary"))
              .containsExactly("1,3");
        }
      }
    }
  }

  @Test
  @EnabledIfSystemProperty(named = "init.all", matches = ".*")
  void changesInAvroAreAppliedByTheFieldsOfTheirKey(TestKafka kafka) throws IOException {
    String topic = kafka.newTopic(1);
    try (SchemaRegistry registry = SchemaRegistry.start(0)) {
      registry.register(
          topic + "-value",
          Files.readString(SharedData.reference("debezium/confluent-schema.avsc")),
          81);
      registry.register(
          topic + "-key",
          json("{'type':'record','name':'Key','fields':[{'name':'id','type':'int'}]}")[0],
          82);
      for (String change : List.of("insert", "update")) {
        kafka.send(
            List.of(
                new ProducerRecord<>(
                    topic,
                    Bytes.concat(ConfluentFrame.prefix(82), new byte[] {2}),
                    Files.readAllBytes(
                        SharedData.reference("debezium/confluent-" + change + ".bin")))));
      }

      init(
          "--bootstrap-servers",
          kafka.bootstrapServers(),
          "--topic",
          topic,
          "--registry-url",
          registry.url());
      run();
    }

    assertThat(conf().getStringList("silver." + nameOf(topic) + ".changes.key"))
        .containsExactly("id");
    assertThat(query("SELECT id, name FROM silver." + nameOf(topic))).containsExactly("1,zhangsan");
  }

  @Test
  void changesWhoseKeyIsInDoubtAreEachKept(TestKafka kafka) {
    String topic = kafka.newTopic(1);
    kafka.send(
        topic,
        json(
            CHANGE.formatted(null, "{'id':1,'n':1}", "c", 1),
            CHANGE.formatted(null, "{'id':1,'n':2}", "c", 2)));

    Outcome init = init("--bootstrap-servers", kafka.bootstrapServers(), "--topic", topic);

    assertThat(conf().getString("silver." + nameOf(topic) + ".format")).isEqualTo("json");
    assertThat(init.err()).contains("a row for each change").doesNotContain("quarantine");
  }

  @Test
  void mistakesLeaveNothingBehindAndRepeatNoPassword(TestKafka kafka, TestPostgres postgres) {
    String servers = kafka.bootstrapServers();
    refused(1, "has no topic", "--bootstrap-servers", servers, "--topic", "absent");
    refused(1, "no record to learn", "--bootstrap-servers", servers, "--topic", kafka.newTopic(1));
    refused(2, "go together", "--topic", "a");
    refused(2, "not the secret", "--jdbc-url", url(postgres), "--credential", "hunter2");
    refused(
        2,
        "would write a secret",
        "--jdbc-url",
        url(postgres),
        "--set",
        "properties.password=hunter2");
    refused(2, "expected a URL", "--jdbc-url", "jdbc:sqlserver://127.0.0.1;password=hunter2");
    refused(1, "There is no table public.a'b", "--jdbc-url", url(postgres), "--table", "a'b");
    refused(1, "has no table", "--jdbc-url", url(postgres), "--schema", "absent");
  }

  private void refused(int status, String message, String... flags) {
    Outcome outcome = medallion(List.of("init", file.getParent().toString()), flags);
    assertThat(outcome.err()).contains(message).doesNotContain("hunter2");
    assertThat(outcome.status()).as(message).isEqualTo(status);
    assertThat(file.getParent()).doesNotExist();
  }

  private Outcome init(String... flags) {
    return succeeded(medallion(List.of("init", file.getParent().toString()), flags));
  }

  private void run(String... flags) {
    succeeded(medallion(List.of("run", file.toString(), "--available-now"), flags));
  }

  private List<String> query(String sql) {
    return succeeded(terminal.run("query", file.toString(), sql, "--format", "csv"))
        .out()
        .lines()
        .skip(1)
        .toList();
  }

  private Outcome medallion(List<String> command, String... flags) {
    return terminal.run(Stream.concat(command.stream(), Stream.of(flags)).toArray(String[]::new));
  }

  private Config conf() {
    return ConfigFactory.parseFile(file.toFile());
  }

  private static Outcome succeeded(Outcome outcome) {
    assertThat(outcome.status()).as(outcome.err()).isZero();
    return outcome;
  }

  private static String url(TestPostgres postgres) {
    return postgres.jdbcUrl().split("\\?", -1)[0] + "?user=" + postgres.user();
  }

  private static String nameOf(String topic) {
    return topic.replace('-', '_');
  }

  private static ProducerRecord<byte[], byte[]> keyed(String topic, String key, String value) {
    String[] texts = json(key, value);
    return new ProducerRecord<>(topic, texts[0].getBytes(UTF_8), texts[1].getBytes(UTF_8));
  }

  private static String[] json(String... records) {
    return Stream.of(records).map(record -> record.replace('\'', '"')).toArray(String[]::new);
  }
}
