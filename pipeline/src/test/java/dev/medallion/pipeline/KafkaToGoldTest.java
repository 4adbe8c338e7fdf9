package dev.medallion.pipeline;

import static dev.medallion.pipeline.TestPipeline.json;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import dev.medallion.fixtures.SharedData;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.framework.JobStatus;
import dev.medallion.internal.Json;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** One pipeline meets one topic of everything that goes wrong; each test looks at one outcome. */
@ExtendWith(SharedResources.class)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class KafkaToGoldTest {
  private static final byte[] NOT_TEXT = {(byte) 0xff, 0, (byte) 0xc3};
  private static final String[] RECORDS =
      json(
          "{'id':'a','at':'2024-01-01T10:05:00','zone':1,'total':10.50,'people':2,'stops':1}",
          "{'ID':'b','at':'2024-01-01 10:30:00','zone':'1','total':'4.25','people':1,'stops':1}",
          "{'id':'a','at':'2024-01-01T11:05:00','zone':1,'total':99,'people':1,'stops':1}",
          "{'id':'half','at':'2024-01-01T10:05:00','zone':1,'total':",
          "{'id':'text','at':'2024-01-01T10:05:00','zone':1,'total':'abc'}",
          "{'id':'negative','at':null,'zone':1,'total':-1}",
          "{'id':'rule-throws','at':'2024-01-01T10:05:00','zone':1,'total':1,'people':0,'stops':1}",
          "{'id':'step-throws','at':'2024-01-01T10:05:00','zone':1,'total':1,'people':1,'stops':0}",
          null,
          "{'at':'2024-01-01T10:40:00','zone':7,'total':1.00,'people':1,'stops':1}",
          "{'at':'2024-01-01T10:41:00','zone':7,'total':2.00,'people':1,'stops':1}",
          "{'id':'airport','at':'2024-01-01T10:05:00','zone':2,'total':1,'people':1,'stops':1}",
          "{'id':'a','at':'2024-01-05T23:59:59','zone':1,'total':3.00,'people':1,'stops':1}");

  private static TestPipeline rig;
  private static String topic;
  private static Map<String, JobStatus> first;
  private static List<String> quarantine;
  private static List<String> gold;

  @BeforeAll
  static void runOnATopicThatAlreadyHasRecords(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    topic = kafka.newTopic(1);
    kafka.send(topic, RECORDS);
    ProducerRecord<byte[], byte[]> binary =
        new ProducerRecord<>(topic, "key".getBytes(UTF_8), NOT_TEXT);
    binary.headers().add("origin", "test".getBytes(UTF_8));
    kafka.send(List.of(binary));
    sendAndAbort(
        kafka,
        topic,
        "{'id':'aborted','at':'2024-01-01T10:05:00','zone':1,'total':1000,'people':1,'stops':1}");
    rig =
        TestPipeline.of(
            spark,
            folder,
            """
        bronze.trips.source = %s
        silver.trips {
          from = bronze.trips
          schema = "id STRING, at TIMESTAMP, zone INT, total DECIMAL(10,2), people INT, stops INT"
          event-time = at
          rules {
            timed   { type = not-null, columns = [at] }
            payable { type = range, columns = [total], min = 0 }
            fair    { type = custom, expression = "total / people < 100" }
          }
          dedupe { key = [id], within = "1 day" }
          steps = [
            { type = join, join-type = left, left-on = [zone], right-on = [LocationID]
              right-source { type = file, path = "zones.csv", format = csv } }
            { type = map, expressions = ["upper(Borough) AS borough_name", "total / stops AS per_stop"] }
            { type = filter, condition = "zone <> 2" }
          ]
        }
        gold.revenue {
          from = silver.trips
          window { type = tumbling, duration = "1 hour" }
          group-by = [borough_name]
          aggregates = ["count(*) AS trips", "sum(total) AS revenue", "least:min(total)", "avg(total) AS mean"]
        }
        """
                .formatted(TestPipeline.kafka(kafka, topic)));
    rig.write("zones.csv", "LocationID,Borough\n1,Queens\n2,EWR\n");
    first = rig.run();
    quarantine =
        rig.lines(
            "SELECT _kafka_offset, _disposition, _reasons, _raw_value IS NOT NULL FROM quarantine.trips");
    gold =
        rig.lines(
            "SELECT window_start, borough_name, trips, revenue, least, mean FROM gold.revenue");
  }

  @Test
  void firstStartReadsFromTheEarliestOffsetAndLeavesOutAnAbortedTransaction() {
    assertThat(
            rig.lines("SELECT count(*), min(_kafka_offset), max(_kafka_offset) FROM bronze.trips"))
        .containsExactly("14|0|13");
  }

  @Test
  void bronzeKeepsBytesKeyHeadersAndLineage() {
    assertThat(
            rig.lines(
                "SELECT hex(_raw_value), _raw_key, _kafka_headers, _kafka_topic, _lineage.sourceSystem, _lineage.pipelineId FROM bronze.trips WHERE _kafka_offset = 13"))
        .containsExactly("FF00C3|key|[{origin, test}]|" + topic + "|kafka|test");
  }

  @Test
  void silverHoldsTheFirstArrivalsWithTheirIdentityAndTheStepsApplied(TestSpark spark) {
    Tables.assertSameRows(
        rig.query("SELECT id, total, borough_name, _kafka_offset FROM silver.trips"),
        spark.rows(
            "id STRING, total DECIMAL(10,2), borough_name STRING, _kafka_offset BIGINT",
            "'a', 10.50, 'QUEENS', 0",
            "'b', 4.25, 'QUEENS', 1",
            "NULL, 1, NULL, 9",
            "'a', 3, 'QUEENS', 12"));
    assertThat(rig.lines("SELECT DISTINCT _lineage.chain FROM silver.trips"))
        .containsExactly(
            "[decode, dedupe, join(left file on zone), map(borough_name, per_stop), filter(zone <> 2)]");
  }

  @Test
  void everyOtherRecordIsInQuarantineOnceAndCounted() {
    assertThat(quarantine.stream().map(line -> Integer.parseInt(line.split("\\|")[0])))
        .containsExactlyInAnyOrder(2, 3, 4, 5, 6, 7, 8, 10, 11, 13);
    assertThat(first.get("silver.trips").counts())
        .contains(
            entry("read", 14L),
            entry("kept", 4L),
            entry("rejected", 6L),
            entry("duplicate", 2L),
            entry("filtered", 1L),
            entry("tombstone", 1L),
            entry("rule:payable", 1L));
  }

  @Test
  void brokenJsonIsRejectedWholeWithItsPayload() {
    assertThat(verdict(3)).startsWith("rejected|").contains("not valid JSON").endsWith("|true");
  }

  @Test
  void textInANumberFieldIsRejectedNamingFieldAndValue() {
    assertThat(verdict(4)).startsWith("rejected|[total: \"abc\"");
  }

  @Test
  void eachBrokenRuleIsNamed() {
    assertThat(verdict(5))
        .isEqualTo("rejected|[timed: at is null, payable: total is -1.00, below 0]|true");
  }

  @Test
  void ruleOrStepThatThrowsRejectsOnlyItsRow() {
    assertThat(verdict(6)).isEqualTo("rejected|[fair: Division by zero.]|true");
    assertThat(verdict(7)).isEqualTo("rejected|[map(per_stop): Division by zero.]|true");
  }

  @Test
  void nullValueIsATombstone() {
    assertThat(verdict(8)).startsWith("tombstone|");
  }

  @Test
  void nullKeysAreEqualAndOnlyRejectedRowsKeepTheirPayload() {
    assertThat(verdict(10)).isEqualTo("duplicate|[an earlier record has the same id]|false");
    assertThat(verdict(11)).isEqualTo("filtered|[filter(zone <> 2)]|false");
  }

  @Test
  void goldHasTheLastWindowWhenABackfillEnds() {
    assertThat(gold)
        .containsExactly(
            "2024-01-01 10:00:00|QUEENS|2|14.75|4.25|7.375000",
            "2024-01-01 10:00:00|null|1|1.00|1.00|1.000000",
            "2024-01-05 23:00:00|QUEENS|1|3.00|3.00|3.000000");
  }

  @Test
  void tablesNeedOnlyTheFirstReaderVersion() throws IOException {
    for (String table :
        List.of("bronze/trips", "silver/trips", "quarantine/trips", "gold/revenue")) {
      assertThat(Files.readString(rig.path(table + "/_delta_log/00000000000000000000.json")))
          .contains(
              "\"minReaderVersion\":1,\"minWriterVersion\":" + (table.startsWith("gold") ? 4 : 2));
    }
  }

  @Test
  void checkpointsHaveTheLayoutAndKeysOfTheTemplate() throws IOException {
    Path template = SharedData.project("checkpoints-template");
    try (Stream<Path> files = Files.walk(template)) {
      for (Path expected : files.filter(file -> !file.endsWith(".gitkeep")).toList()) {
        Path actual =
            rig.path("checkpoints")
                .resolve(template.relativize(expected).toString().replace("JOB", "silver.trips"));
        assertThat(actual).exists();
        if (expected.toString().endsWith(".json")) {
          assertThat(Json.tree(Files.readString(actual)).fieldNames())
              .toIterable()
              .containsExactlyElementsOf(Json.tree(Files.readString(expected))::fieldNames);
        }
      }
    }
  }

  @Test
  @Order(Integer.MAX_VALUE - 1)
  void runWithNothingNewCommitsNothing() {
    List<Long> versions = versions();

    assertThat(rig.run().values()).allSatisfy(job -> assertThat(job.batches()).isZero());
    assertThat(versions()).isEqualTo(versions);
  }

  @Test
  @Order(Integer.MAX_VALUE)
  void secondCopiesGoToQuarantineWhileALateRowCorrectsItsWindowAndItsNullGroup(TestKafka kafka) {
    kafka.send(topic, RECORDS);
    kafka.send(
        topic,
        json(
            "{'id':'late','at':'2024-01-01T10:00:00','zone':7,'total':0.50,'people':1,'stops':1}"));

    assertThat(rig.run().get("silver.trips").counts())
        .contains(entry("read", 14L), entry("kept", 1L), entry("duplicate", 6L));
    assertThat(
            rig.lines(
                "SELECT window_start, borough_name, trips, revenue, least, mean FROM gold.revenue"))
        .containsExactly(gold.get(0), "2024-01-01 10:00:00|null|2|1.50|0.50|0.750000", gold.get(2));
    assertThat(
            rig.lines(
                "SELECT count(*), count(DISTINCT _kafka_offset) FROM (SELECT _kafka_offset FROM silver.trips UNION ALL SELECT _kafka_offset FROM quarantine.trips)"))
        .containsExactly("28|28");
  }

  private static List<Long> versions() {
    PipelineGraph graph = rig.graph();
    return Stream.of("bronze.trips", "silver.trips", "quarantine.trips", "gold.revenue")
        .map(name -> graph.table(name).version())
        .toList();
  }

  private static String verdict(int offset) {
    return quarantine.stream()
        .filter(line -> line.startsWith(offset + "|"))
        .findFirst()
        .orElseThrow()
        .split("\\|", 2)[1];
  }

  static void sendAndAbort(TestKafka kafka, String topic, String record) {
    Map<String, Object> properties = kafka.clientProperties();
    properties.put("transactional.id", topic);
    try (KafkaProducer<String, String> producer =
        new KafkaProducer<>(properties, new StringSerializer(), new StringSerializer())) {
      producer.initTransactions();
      producer.beginTransaction();
      producer.send(new ProducerRecord<>(topic, json(record)[0]));
      producer.flush();
      producer.abortTransaction();
    }
  }
}
