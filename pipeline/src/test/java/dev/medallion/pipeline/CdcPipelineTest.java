package dev.medallion.pipeline;

import static dev.medallion.pipeline.TestPipeline.json;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.SharedData;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.sandbox.SchemaRegistry;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class CdcPipelineTest {
  private static final String UNAVAILABLE = "__debezium_unavailable_value";
  private static final String TABLES =
      """
      bronze.b.source = %s
      silver.latest {
        from = bronze.b
        format = debezium-json
        schema = "id INT, n INT, body STRING"
        rules.filled { type = not-null, columns = [n, body] }
        changes.key = id
      }
      """;

  @Test
  void capturesGiveTheSameRowsInOrderAndShuffledSplitAndSentTwice(
      TestSpark spark, TestKafka kafka, @TempDir Path one, @TempDir Path other) throws IOException {
    List<String> events = Files.readAllLines(SharedData.reference("debezium/mysql-products.jsonl"));
    List<String> twice = new ArrayList<>(Stream.concat(events.stream(), events.stream()).toList());
    Collections.shuffle(twice, new Random(3));

    TestPipeline inOrder = runExample(spark, kafka, one, List.of(events));
    TestPipeline shuffled =
        runExample(spark, kafka, other, List.of(twice.subList(0, 12), twice.subList(12, 32)));

    assertThat(inOrder.lines("SELECT id FROM silver.products"))
        .containsExactlyElementsOf(
            IntStream.rangeClosed(101, 110).mapToObj(String::valueOf).toList());
    assertThat(
            inOrder.lines(
                "SELECT id, if(id = 106, description, string(weight)) FROM silver.products WHERE id IN (106, 107, 110)"))
        .containsExactly("106|18oz carpenter hammer", "107|5.099999904632568", "110|0.5");
    for (String query :
        List.of(
            "SELECT id, name, description, weight FROM silver.products",
            "SELECT id, weight, _valid_from, _valid_to, _is_current FROM silver.product_history",
            "SELECT name, products FROM gold.stock")) {
      Tables.assertSameRows(shuffled.query(query), inOrder.query(query));
    }
  }

  @Test
  void avroCapturesInsertRenameAndDeleteARow(TestSpark spark, TestKafka kafka, @TempDir Path folder)
      throws IOException {
    String topic = kafka.newTopic(1);
    try (SchemaRegistry registry = SchemaRegistry.start(0)) {
      registry.register(
          topic + "-value",
          Files.readString(SharedData.reference("debezium/confluent-schema.avsc")),
          81);
      for (String change : List.of("delete", "insert", "update", "insert")) {
        kafka.send(
            List.of(
                new ProducerRecord<>(
                    topic,
                    Files.readAllBytes(
                        SharedData.reference("debezium/confluent-" + change + ".bin")))));
      }
      TestPipeline rig =
          TestPipeline.of(
              spark,
              folder,
              "bronze.b.source = %s\nsilver.s { from = bronze.b, format = debezium-avro, schema-registry.url = \"%s\", changes { key = id, keep = history } }"
                  .formatted(TestPipeline.kafka(kafka, topic), registry.url()));

      rig.run();

      assertThat(rig.lines("SELECT id, name, description, weight, _is_current FROM silver.s"))
          .containsExactly(
              "1|lisi|test debezium avro data|21.799999237060547|false",
              "1|zhangsan|test debezium avro data|21.799999237060547|false");
    }
  }

  @Test
  void deletesStayDeletedAndReachGoldAndThePublishedTables(
      TestSpark spark, TestKafka kafka, TestPostgres postgres, @TempDir Path folder) {
    String topic = kafka.newTopic(1);
    String rows = postgres.newName();
    String totals = postgres.newName();
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            TABLES.formatted(TestPipeline.kafka(kafka, topic))
                + "silver.latest.publish.p = "
                + TestPipeline.database("postgres", postgres, rows)
                + "\ngold.totals { from = silver.latest, group-by = body, aggregates = \"sum(n) AS n\", publish.p = "
                + TestPipeline.database("postgres", postgres, totals)
                + " }");
    kafka.send(
        topic,
        upsert(10, 1, 1, "gone"),
        upsert(11, 2, 2, "long"),
        upsert(31, 3, 31, "newer"),
        upsert(30, 3, 30, "older"));
    rig.run();
    kafka.send(
        topic,
        delete(20, 1),
        null,
        upsert(15, 1, 5, "stale"),
        upsert(21, 2, 7, UNAVAILABLE),
        json("{'op':'d','before':null,'after':null,'source':{'lsn':40}}")[0]);

    rig.run();

    assertThat(postgres.lines("SELECT * FROM " + rows)).containsExactly("2|7|long", "3|31|newer");
    assertThat(postgres.lines("SELECT * FROM " + totals)).containsExactly("long|7", "newer|31");
    assertThat(rig.lines("SELECT _kafka_offset, _disposition FROM quarantine.latest"))
        .containsExactly(
            "0|superseded",
            "1|superseded",
            "3|superseded",
            "4|deleted",
            "5|tombstone",
            "6|superseded",
            "8|rejected");
    assertThat(rig.lines("SELECT _reasons[0] FROM quarantine.latest WHERE _kafka_offset = 8"))
        .singleElement()
        .asString()
        .contains("names no row");
    assertThat(rig.faults()).isEmpty();
  }

  private static TestPipeline runExample(
      TestSpark spark, TestKafka kafka, Path folder, List<List<String>> batches) {
    String topic = kafka.newTopic(2);
    TestPipeline rig =
        TestPipeline.example(
            spark,
            folder,
            "debezium.conf",
            "connections.events.bootstrap-servers=" + kafka.bootstrapServers(),
            "bronze.products.source.topic=" + topic);
    for (List<String> batch : batches) {
      kafka.send(topic, batch.toArray(String[]::new));
      rig.run();
    }
    return rig;
  }

  /** Ten changes share each timestamp, so that only the log position can order them. */
  private static String millis(String lsn) {
    return lsn.equals("null") ? lsn : String.valueOf(1000 + Integer.parseInt(lsn) / 10);
  }

  private static String upsert(int lsn, int id, int n, String body) {
    return event(lsn, "u", "null", "{'id':%d,'n':%d,'body':'%s'}".formatted(id, n, body));
  }

  private static String delete(int lsn, int id) {
    return event(lsn, "d", "{'id':%d}".formatted(id), "null");
  }

  private static String event(int lsn, String op, String before, String after) {
    return json(
        "{'op':'%s','before':%s,'after':%s,'source':{'connector':'postgresql','lsn':%d,'ts_ms':%s}}"
            .formatted(op, before, after, lsn, millis(String.valueOf(lsn))))[0];
  }
}
