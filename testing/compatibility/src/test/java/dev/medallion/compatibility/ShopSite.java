package dev.medallion.compatibility;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.sandbox.KafkaBroker;
import dev.medallion.sandbox.PostgresServer;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import java.util.stream.Stream;
import org.apache.commons.io.FileUtils;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** The folder of the pipeline {@code shop}, with its Kafka broker and its PostgreSQL server. */
final class ShopSite implements AutoCloseable {
  /**
   * The release stores the full paths of the files that it has read, so this is always the same.
   */
  static final Path FOLDER = Path.of("/tmp/medallion-release-0.1.0");

  static final String FILE = FOLDER.resolve("shop.conf").toString();

  private static final Path DUMP = FOLDER.resolve("database.sql");

  /** In the order of their making, which gives the first table its old id in a new server. */
  private static final String DUMP_QUERY =
      """
      SELECT format('CREATE TABLE %I (%s);', relname, concat_ws(', ',
          (SELECT string_agg(format('%I %s%s', attname, format_type(atttypid, atttypmod),
              CASE WHEN attnotnull THEN ' NOT NULL' END), ', ' ORDER BY attnum)
            FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0),
          (SELECT string_agg(pg_get_constraintdef(oid), ', ') FROM pg_constraint WHERE conrelid = c.oid)))
        || coalesce((SELECT string_agg(pg_get_indexdef(indexrelid) || ';', '') FROM pg_index
            WHERE indrelid = c.oid AND indexrelid NOT IN (SELECT conindid FROM pg_constraint)), ''),
        relname
      FROM pg_class c WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace ORDER BY oid
      """;

  private final KafkaBroker kafka = KafkaBroker.startIn(FOLDER.resolve("kafka"));
  private final PostgresServer postgres = PostgresServer.start(0);

  private ShopSite() throws IOException {
    write(
        "servers.conf",
        """
        connections.events.bootstrap-servers = "%s"
        connections.warehouse.jdbc-url = "%s"
        """
            .formatted(kafka.bootstrapServers(), postgres.jdbcUrl()));
  }

  /** Empties the folder, and keeps other builds on this machine out of it until it is closed. */
  static AutoCloseable claim() throws IOException {
    FileChannel lock =
        FileChannel.open(
            Path.of(FOLDER + ".lock"), StandardOpenOption.CREATE, StandardOpenOption.WRITE);
    lock.lock();
    FileUtils.deleteDirectory(FOLDER.toFile());
    Files.createDirectory(FOLDER);
    return () -> {
      try (lock) {
        FileUtils.deleteDirectory(FOLDER.toFile());
      }
    };
  }

  static ShopSite create() throws Exception {
    Files.copy(Frozen.RESOURCES.resolve("shop/shop.conf"), Path.of(FILE));
    ShopSite site = new ShopSite();
    try (Admin admin = Admin.create(site.client())) {
      admin
          .createTopics(
              List.of(new NewTopic("orders", 2, (short) 1), new NewTopic("accounts", 1, (short) 1)))
          .all()
          .get();
    }
    return site;
  }

  static ShopSite unpack() throws Exception {
    tar("-xzof", Frozen.STORE.toString());
    ShopSite site = new ShopSite();
    site.sql(Files.readString(DUMP));
    return site;
  }

  /** Packs the folder, once its servers are closed. */
  static void pack() throws Exception {
    tar(
        "--format=posix",
        "--numeric-owner",
        "--exclude=servers.conf",
        "-czf",
        Frozen.STORE.toString(),
        ".");
  }

  void dumpDatabase() throws SQLException, IOException {
    StringBuilder dump = new StringBuilder();
    for (String line : sql(DUMP_QUERY)) {
      String[] table = line.split("\\|");
      String rows =
          sql("SELECT quote_literal(coalesce(json_agg(t), '[]')) FROM " + table[1] + " t").get(0);
      dump.append(
          "%s%nINSERT INTO %2$s SELECT * FROM json_populate_recordset(NULL::%2$s, %3$s);%n"
              .formatted(table[0], table[1], rows));
    }
    Files.writeString(DUMP, dump);
  }

  void write(String name, String text) throws IOException {
    Files.createDirectories(FOLDER.resolve(name).getParent());
    Files.writeString(FOLDER.resolve(name), text);
  }

  /** Sends JSON that is written with single quotes, to each partition in turn. */
  void send(String topic, String... records) throws Exception {
    try (Producer<String, String> producer =
        new KafkaProducer<>(client(), new StringSerializer(), new StringSerializer())) {
      int partitions = producer.partitionsFor(topic).size();
      for (int index = 0; index < records.length; index++) {
        producer
            .send(
                new ProducerRecord<>(
                    topic, index % partitions, null, records[index].replace('\'', '"')))
            .get();
      }
    }
  }

  /** Runs a statement, and returns its rows, if any, with {@code |} between their values. */
  List<String> sql(String text) throws SQLException {
    List<String> lines = new ArrayList<>();
    try (Connection connection =
            DriverManager.getConnection(postgres.jdbcUrl(), PostgresServer.USER, "");
        Statement statement = connection.createStatement()) {
      if (statement.execute(text)) {
        ResultSet rows = statement.getResultSet();
        while (rows.next()) {
          StringJoiner line = new StringJoiner("|");
          for (int column = 1; column <= rows.getMetaData().getColumnCount(); column++) {
            line.add(rows.getString(column));
          }
          lines.add(line.toString());
        }
      }
    }
    return lines;
  }

  @Override
  public void close() {
    postgres.close();
    kafka.close();
  }

  private Map<String, Object> client() {
    return Map.of("bootstrap.servers", kafka.bootstrapServers());
  }

  private static void tar(String... arguments) throws Exception {
    Process tar =
        new ProcessBuilder(Stream.concat(Stream.of("tar"), Stream.of(arguments)).toList())
            .directory(FOLDER.toFile())
            .redirectErrorStream(true)
            .start();
    String output = new String(tar.getInputStream().readAllBytes(), UTF_8);
    assertThat(tar.waitFor()).as(output).isZero();
  }
}
