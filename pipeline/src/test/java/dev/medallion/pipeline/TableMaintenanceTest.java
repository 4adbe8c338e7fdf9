package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.maintenance.TableMaintenance;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import io.delta.tables.DeltaTable;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.apache.spark.sql.SparkSession;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class TableMaintenanceTest {
  private TestKafka kafka;
  private String topic;
  private TestPipeline rig;

  @BeforeEach
  void definePipeline(TestSpark spark, TestKafka broker, @TempDir Path folder) {
    kafka = broker;
    // Each partition gives a batch a file of its own, so two full batches fill a tier.
    topic = kafka.newTopic(17);
    rig =
        TestPipeline.of(
            spark,
            folder,
            """
        retention = 0s
        bronze.b.source = %s
        silver.s { from = bronze.b, format = csv, schema = "id INT, n INT", z-order-by = [id, n] }
        gold.g { from = silver.s, aggregates = ["sum(n) AS total"] }
        """
                .formatted(TestPipeline.kafka(kafka, topic)));
  }

  @Test
  void maintainKeepsWhatAJobHasNotReadAndAnotherVacuumIsNamedAsTheCause() {

    kafka.send(topic, "1,1", "2,2");
    rig.run();
    rig.tamper("ALTER TABLE %s SET TBLPROPERTIES (delta.checkpointInterval = 2)", "bronze/b");
    kafka.send(topic, "3,4", "4,8");
    rig.runOnly("bronze.b");

    TableMaintenance.Outcome held = maintain().get(0);
    assertThat(List.of(held.files(), held.filesMerged(), held.filesDeleted()))
        .containsExactly(1L, 4L, 0L);
    assertThat(held.notes().get(0)).contains("silver.s may yet read");
    kafka.send(topic, "5,16");
    rig.run();
    assertThat(rig.lines("SELECT total FROM gold.g")).containsExactly("31");

    List<TableMaintenance.Outcome> freed = maintain();
    assertThat(freed.get(0).filesDeleted()).isEqualTo(4);

    assertThat(rig.lines("DESCRIBE HISTORY delta.`" + rig.path("silver/s") + "`"))
        .anyMatch(commit -> commit.contains("zOrderBy -> [\"id\",\"n\"]"));
    assertThat(maintain()).extracting(TableMaintenance.Outcome::filesMerged).containsOnly(0L);
    assertThat(rig.faults()).isEmpty();

    kafka.send(topic, "6,32");
    rig.runOnly("bronze.b");
    rig.tamper("OPTIMIZE %s", "bronze/b");
    SparkSession careless = SparkSessions.copy(rig.spark().session());
    careless.conf().set("spark.databricks.delta.retentionDurationCheck.enabled", false);
    DeltaTable.forPath(careless, rig.path("bronze/b").toString()).vacuum(0);
    assertThatThrownBy(rig::run)
        .hasMessageContainingAll("silver.s: ", "VACUUM", "medallion rebuild FILE silver.s");
  }

  @Test
  void streamKeepsItsFilesFewWhileMaintainAndAuditRunBesideIt() throws Exception {
    PipelineGraph graph = PipelineGraph.open(rig.execution("trigger=continuous"));
    PipelineRunner runner = new PipelineRunner(graph, graph.jobs());
    CompletableFuture<Void> stream =
        CompletableFuture.runAsync(runner::run, work -> new Thread(work).start());
    AtomicInteger sent = new AtomicInteger();
    Runnable send =
        () ->
            kafka.send(
                topic,
                IntStream.range(0, 17)
                    .mapToObj(index -> sent.incrementAndGet() + ",1")
                    .toArray(String[]::new));
    try {
      await()
          .atMost(Duration.ofMinutes(2))
          .pollInterval(Duration.ofSeconds(1))
          .until(
              () -> {
                send.run();
                return stream.isDone()
                    || graph.table("bronze.b").version() > 3
                        && graph.table("bronze.b").view().fileCount() < 32;
              });
      send.run();
      maintain();
      send.run();
      assertThat(rig.faults()).isEmpty();
      await()
          .atMost(Duration.ofMinutes(2))
          .until(() -> stream.isDone() || runner.statuses().get(2).count("read") == sent.get());
    } finally {
      runner.stop();
    }
    stream.get();

    assertThat(rig.lines("SELECT total FROM gold.g")).containsExactly(sent.toString());
  }

  @Test
  void readerOfAnIdleTableStartsAfterItsLogIsCleaned() {
    rig.edit(
        "retention = 0s\nbronze.b.source = %s\nsilver.s { from = bronze.b, format = csv, schema = \"n INT\" }"
            .formatted(TestPipeline.kafka(kafka, topic)));
    kafka.send(topic, "1");
    rig.run();
    rig.tamper("ALTER TABLE %s SET TBLPROPERTIES (delta.checkpointInterval = 2)", "bronze/b");
    for (String record : List.of("2", "3", "4")) {
      kafka.send(topic, record);
      rig.runOnly("bronze.b");
    }
    rig.runOnly("silver.s");

    maintain();
    kafka.send(topic, "5");
    rig.run();

    assertThat(rig.lines("SELECT sum(n) FROM silver.s")).containsExactly("15");
    assertThat(maintain().get(0).logEntriesDeleted()).isPositive();
    rig.run();
  }

  private List<TableMaintenance.Outcome> maintain() {
    return new TableMaintenance(rig.graph(), TableMaintenance.Mode.APPLY).maintain();
  }
}
