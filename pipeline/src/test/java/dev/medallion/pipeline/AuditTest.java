package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.pipeline.internal.audit.Audit;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class AuditTest {
  private static TestPipeline rig;
  private static String topic;
  private static String totals;
  private static Instant betweenRuns;

  @BeforeAll
  static void runTwiceAndLeaveOneRecordInBronze(
      TestSpark spark, TestKafka kafka, TestPostgres postgres, @TempDir Path folder) {
    topic = kafka.newTopic(1);
    totals = postgres.newName();
    rig =
        TestPipeline.of(
            spark,
            folder,
            """
        bronze.b.source = %s
        silver.s { from = bronze.b, schema = "id INT, at TIMESTAMP, n DECIMAL(6,2), tags MAP<STRING, INT>", event-time = at, dedupe.key = id, publish.copy = %s }
        gold.g { from = silver.s, window { type = tumbling, duration = 1h }, aggregates = ["sum(n) AS total", "avg(double(n)) AS mean"], publish.p = %s }
        """
                .formatted(
                    TestPipeline.kafka(kafka, topic),
                    TestPipeline.database("postgres", postgres, postgres.newName()),
                    TestPipeline.database("postgres", postgres, totals)));
    kafka.send(
        topic,
        TestPipeline.json(
            "{'id':1,'at':'2024-01-01 10:00:00','n':1.5,'tags':{'zz':1,'aaa':2,'b':3}}",
            "{'id':1}",
            "{'id':2,'n':'x'}"));
    KafkaToGoldTest.sendAndAbort(kafka, topic, "{}");
    rig.run();
    betweenRuns = Instant.now();
    kafka.send(
        topic,
        TestPipeline.json(
            "{'id':3,'at':'2024-01-01 12:00:00','n':2}",
            "{'id':4,'at':'2024-01-01 12:30:00','n':4}"));
    rig.run();
    kafka.send(topic, TestPipeline.json("{'id':5,'at':'2024-01-01 12:40:00','n':8}"));
    rig.runOnly("bronze.b");
  }

  @Test
  @Order(1)
  void balancesWhileJobsAreBehindAndExplainsTheOffsetsOfAnAbortedTransaction() {
    List<AuditReport> sheets = new Audit(rig.graph(), AuditPeriod.ALL).run();

    assertThat(sheets).flatMap(AuditReport::faults).isEmpty();
    assertThat(sheets.get(0).figures())
        .isEqualTo(Map.of("records", 6L, "offsets that hold no committed record", 2L));
    assertThat(sheets.get(1).figures())
        .isEqualTo(
            Map.of(
                "records in bronze.b",
                6L,
                "kept",
                3L,
                "duplicate",
                1L,
                "rejected",
                1L,
                "not yet read",
                1L));
    assertThat(sheets.get(2).figures()).containsEntry("rows in the target", 3L);
    assertThat(sheets.get(3).figures()).containsEntry("equal to the query", 2L);
  }

  @Test
  @Order(2)
  void catchesEachPlantedFaultAndNamesItsRecord(TestPostgres postgres) {
    rig.tamper("DELETE FROM %s WHERE id = 1", "silver/s");
    rig.tamper("INSERT INTO %1$s SELECT * FROM %1$s WHERE _kafka_offset = 1", "bronze/b");
    rig.tamper("DELETE FROM %s WHERE _kafka_offset = 2", "bronze/b");
    rig.tamper("UPDATE %s SET total = 1.51 WHERE total = 1.5", "gold/g");
    postgres.execute("UPDATE " + totals + " SET total = 7 WHERE total = 1.5");

    assertThat(rig.faults())
        .satisfiesExactly(
            fault ->
                assertThat(fault)
                    .contains(
                        "bronze.b: 1 records are in it more than once", "\"_kafka_offset\":1}"),
            fault ->
                assertThat(fault)
                    .contains(
                        "bronze.b: 1 records are in Kafka, and not in it", "\"_kafka_offset\":2}"),
            fault ->
                assertThat(fault)
                    .contains(
                        "silver.s: 1 records of bronze.b are in neither", "\"_kafka_offset\":0}"),
            fault ->
                assertThat(fault)
                    .contains(
                        "silver.s: 1 rows have no record in bronze.b", "\"_kafka_offset\":2}"),
            fault ->
                assertThat(fault)
                    .contains(
                        "gold.g: 1 rows differ from the query", "\"total\":1.51", "\"total\":1.50"),
            fault ->
                assertThat(fault)
                    .contains(
                        "gold.g.publish.p: 1 rows of gold.g are not in the target",
                        "\"total\":1.50"),
            fault ->
                assertThat(fault)
                    .contains(
                        "gold.g.publish.p: 1 rows of the target are not in gold.g",
                        "\"total\":7.00"));
    assertThat(rig.history(HistoryEvent.Type.AUDIT_UNBALANCED))
        .contains("gold.g: rows differ from the query (1).")
        .noneMatch(event -> event.contains("1.5"));
  }

  @Test
  @Order(3)
  void spanOfTimeLeavesOutTheRecordsThatArrivedBeforeIt() {
    List<AuditReport> sheets =
        new Audit(rig.graph(), new AuditPeriod(Optional.of(betweenRuns), Optional.empty())).run();

    assertThat(sheets.get(1).figures())
        .isEqualTo(Map.of("records in bronze.b", 3L, "kept", 2L, "not yet read", 1L));
    assertThat(sheets)
        .filteredOn(sheet -> !sheet.faults().isEmpty())
        .extracting(AuditReport::table)
        .containsExactly("gold.g.publish.p");
  }
}
