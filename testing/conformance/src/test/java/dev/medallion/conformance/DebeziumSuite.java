package dev.medallion.conformance;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import dev.medallion.fixtures.SharedData;
import dev.medallion.fixtures.TestDatabase;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.sandbox.Loopback;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.io.Writer;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/**
 * Live connectors, one for each {@link DebeziumMode}, take a snapshot of the table {@code things}
 * and follow its changes. With the options stated, silver must equal the table, from events with
 * and without their schema. With none, it may reject a row by naming one, but never hold a wrong
 * row.
 */
@ExtendWith(SharedResources.class)
abstract class DebeziumSuite {
  private static final String LAST_ROW = "the last change";

  /** As Spark spells the columns that both databases have, like {@link #sourceRows}. */
  private static final List<String> SHARED_COLUMNS =
      List.of(
          "id",
          "name",
          "price",
          "lower(hex(proof))",
          "born",
          "unix_micros(CAST(wall AS TIMESTAMP))",
          "unix_micros(CAST(fine AS TIMESTAMP))",
          "unix_micros(instant)",
          // The structured mode sends MySQL's TIME as a duration.
          "unix_micros(CAST('1970-01-01 ' || regexp_replace(opens, 'P0Y0M0DT(.+)H(.+)M(.+)S', '$1:$2:$3') AS TIMESTAMP))");

  abstract TestDatabase database();

  abstract List<DebeziumMode> modes();

  abstract Map<String, String> connectorProperties(DebeziumMode mode);

  /** Silver's columns beyond the shared ones. */
  abstract String ownSchema();

  abstract List<String> ownColumns();

  abstract String ownTypes(DebeziumMode mode);

  /** Makes the table with the rows 1 to 4. */
  abstract void createTable();

  /** Changes beyond those that both databases get. */
  abstract void changeTable();

  abstract List<String> sourceRows(DebeziumMode mode);

  @Test
  void silverEqualsTheSourceInEachMode(TestSpark spark, TestKafka kafka, @TempDir Path folder)
      throws IOException {
    assumeFalse(modes().isEmpty(), "The connector has none of the chosen modes.");
    Map<DebeziumMode, String> topics = new LinkedHashMap<>();
    modes().forEach(mode -> topics.put(mode, kafka.newTopic(1)));
    createTable();
    Map<DebeziumMode, List<String>> snapshots = new HashMap<>();
    modes().forEach(mode -> snapshots.put(mode, sourceRows(mode)));
    follow(kafka, topics, folder);

    PipelineFolder pipeline =
        new PipelineFolder(spark, folder)
            .define(
                "connections.events { type = kafka, bootstrap-servers = \"%s\" }\n"
                        .formatted(kafka.bootstrapServers())
                    + topics.entrySet().stream()
                        .map(each -> tables(each.getKey(), each.getValue()))
                        .collect(Collectors.joining()));
    pipeline.run();

    SoftAssertions softly = new SoftAssertions();
    for (DebeziumMode mode : modes()) {
      List<String> source = sourceRows(mode);
      for (String table : List.of(mode.times() + "_wrapped", mode.times() + "_bare")) {
        softly
            .assertThat(silverRows(pipeline, table))
            .as("%s, which rejected %s", table, reasons(pipeline, table))
            .isEqualTo(source);
      }
      String unaided = mode.times() + "_unaided";
      List<String> kept = silverRows(pipeline, unaided);
      softly
          .assertThat(kept)
          .as(unaided)
          .isSubsetOf(Stream.concat(snapshots.get(mode).stream(), source.stream()).toList());
      List<String> advice =
          reasons(pipeline, unaided).stream()
              .filter(reason -> !reason.contains("infinit"))
              .toList();
      softly
          .assertThat(advice)
          .as(unaided)
          .allMatch(reason -> reason.matches(".*(debezium-|epoch-unit).*"));
      softly
          .assertThat(kept.equals(source) || !advice.isEmpty())
          .as("%s is whole, or says why not", unaided)
          .isTrue();
    }
    softly.assertAll();
  }

  private void follow(TestKafka kafka, Map<DebeziumMode, String> topics, Path folder)
      throws IOException {
    List<Object> arguments =
        new ArrayList<>(
            List.of(
                "-XX:TieredStopAtLevel=1",
                "-cp",
                Files.readString(ToolProcess.TOOLS.resolve("debezium.classpath")).strip(),
                SharedData.project("testing/conformance/debezium/DebeziumToKafka.java"),
                kafka.bootstrapServers()));
    for (DebeziumMode mode : modes()) {
      arguments.add(writeProperties(mode, topics.get(mode), folder));
    }
    List<String> all =
        topics.values().stream().flatMap(topic -> Stream.of(topic, topic + "_bare")).toList();
    try (ToolProcess connectors =
        new ToolProcess(
            Map.of(),
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            arguments.toArray())) {
      connectors.awaitThat(
          () -> topics.values().stream().allMatch(topic -> kafka.read(topic).size() >= 4));
      database()
          .execute(
              """
          UPDATE things SET price = 1234.00, name = 'changed' WHERE id = 1;
          DELETE FROM things WHERE id = 3;
          UPDATE things SET id = 14 WHERE id = 4;
          INSERT INTO things (id, name, price, proof, born, wall, fine, instant, opens)
            SELECT id + 20, name, price, proof, born, wall, fine, instant, opens FROM things
          """);
      changeTable();
      database().execute("INSERT INTO things (id, name) VALUES (99, '" + LAST_ROW + "')");
      connectors.awaitThat(
          () ->
              all.stream()
                  .allMatch(
                      topic ->
                          kafka.read(topic).stream()
                              .anyMatch(
                                  event ->
                                      event.value() != null
                                          && new String(event.value(), UTF_8).contains(LAST_ROW))));
    }
  }

  private Path writeProperties(DebeziumMode mode, String topic, Path folder) throws IOException {
    Properties properties = new Properties();
    properties.putAll(
        Map.of(
            "name",
            topic,
            "topic.prefix",
            topic,
            "database.hostname",
            Loopback.HOST,
            "database.user",
            database().user(),
            "database.password",
            "",
            "database.port",
            String.valueOf(URI.create(database().jdbcUrl().substring("jdbc:".length())).getPort()),
            "table.include.list",
            ".*\\.things",
            "offset.storage",
            "org.apache.kafka.connect.storage.MemoryOffsetBackingStore"));
    properties.putAll(mode.connectorProperties());
    properties.putAll(connectorProperties(mode));
    Path file = folder.resolve(mode.times() + ".properties");
    try (Writer out = Files.newBufferedWriter(file)) {
      properties.store(out, null);
    }
    return file;
  }

  private String tables(DebeziumMode mode, String topic) {
    String silver =
        "format = debezium-json, changes.key = [id], schema = \"id INT, name STRING, price DECIMAL(10,2), proof BINARY, born DATE, wall TIMESTAMP_NTZ, fine TIMESTAMP_NTZ, instant TIMESTAMP, opens STRING, "
            + ownSchema()
            + "\"";
    return """
        bronze.%1$s_wrapped.source { connection = events, topic = "%2$s" }
        bronze.%1$s_bare.source { connection = events, topic = "%2$s_bare" }
        silver.%1$s_wrapped { from = bronze.%1$s_wrapped, %3$s, %4$s }
        silver.%1$s_bare { from = bronze.%1$s_bare, %3$s, %5$s }
        silver.%1$s_unaided { from = bronze.%1$s_bare, %3$s }
        """
        .formatted(mode.times(), topic, silver, mode.binaryOption(), mode.options(ownTypes(mode)));
  }

  private List<String> silverRows(PipelineFolder pipeline, String table) {
    return pipeline.lines(
        "silver." + table,
        Stream.concat(SHARED_COLUMNS.stream(), ownColumns().stream()).toArray(String[]::new));
  }

  private static List<String> reasons(PipelineFolder pipeline, String table) {
    return Tables.lines(
            pipeline
                .spark()
                .table(pipeline.path("quarantine." + table))
                .where("_disposition = 'rejected'")
                .selectExpr("explode(_reasons)"))
        .stream()
        .distinct()
        .toList();
  }
}
