package dev.medallion.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.pipeline.internal.status.BacklogReading;
import dev.medallion.pipeline.internal.status.PipelineStatus;
import dev.medallion.pipeline.internal.status.StoredJobStatus;
import dev.medallion.sandbox.Loopback;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class PipelineStatusTest {
  private static final String JOBS =
      """
      bronze.b.source = %s
      silver.s { from = bronze.b, schema = "id INT" }
      """;

  @TempDir private Path folder;

  @Test
  void stoppedPipelineGivesItsLagAndWhatItNeedsWithoutAWrite(TestSpark spark, TestKafka kafka)
      throws IOException {
    String topic = kafka.newTopic(2);
    kafka.send(topic, TestPipeline.json("{'id':1}", "{'id':2}", "{'id':3}"));
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            JOBS.formatted(TestPipeline.kafka(kafka, topic))
                + "gold.g { from = silver.s, group-by = [id], aggregates = [\"count(*) AS n\"] }\ngold.all { from = gold.g, aggregates = [\"sum(n) AS n\"] }");
    assertThat(lines(rig))
        .containsExactly("NOT_STARTED 3", "NOT_STARTED 0", "NOT_STARTED 0", "NOT_STARTED 0");
    assertThat(rig.path("")).doesNotExist();

    rig.run();
    assertThat(PipelineStatus.of(rig.graph()).jobs())
        .allSatisfy(
            job -> {
              assertThat(job.freshness()).contains(Duration.ZERO);
              assertThat(job.warnings()).isEmpty();
            });

    kafka.send(topic, TestPipeline.json("{'id':1}", "{'id':5}"));
    rig.runOnly("bronze.b");
    kafka.send(List.of(sentAgo(topic, Duration.ofHours(2))));
    Map<Path, Long> before = files();
    assertThat(lines(rig)).containsExactly("STOPPED 1", "STOPPED 2", "STOPPED 0", "STOPPED 0");
    assertThat(PipelineStatus.of(rig.graph()).jobs())
        .allSatisfy(
            job ->
                assertThat(job.freshness().orElseThrow())
                    .isBetween(Duration.ofHours(2), Duration.ofHours(3)));
    assertThat(files()).isEqualTo(before);

    rig.runOnly("silver.s", "gold.g");
    rig.delete("checkpoints/bronze.b");
    // The change feed has an insert, and an update's old and new row.
    assertThat(lines(rig))
        .containsExactly("NEEDS_RECOVER 1", "STOPPED 0", "STOPPED 0", "STOPPED 3");
    assertThat(PipelineStatus.of(rig.graph("gold.g.aggregates=[\"max(id) AS n\"]")).jobs().get(2))
        .satisfies(
            job -> assertThat(job.state()).isEqualTo(StoredJobStatus.State.NEEDS_REBUILD),
            job -> assertThat(job.warnings().toString()).contains("medallion rebuild FILE gold.g"));
  }

  @Test
  void retentionIsWarnedOfBeforeAndAfterItDeletes(TestSpark spark, TestKafka kafka)
      throws Exception {
    String topic = topicKeptForAWeek(kafka);
    kafka.send(topic, "read");
    TestPipeline rig =
        TestPipeline.of(spark, folder, "bronze.b.source = " + TestPipeline.kafka(kafka, topic));
    try (RunningPipeline ignored =
        new RunningPipeline(MedallionPipeline.asConfigured(), rig.execution())) {
      await().atMost(Duration.ofMinutes(1)).until(() -> lines(rig).equals(List.of("RUNNING 0")));
      assertThat(PipelineStatus.of(rig.graph()).holder().orElseThrow().pid())
          .isEqualTo(ProcessHandle.current().pid());
    }

    kafka.send(List.of(sentAgo(topic, Duration.ofDays(6)), sentAgo(topic, Duration.ZERO)));
    StoredJobStatus threatened = PipelineStatus.of(rig.graph()).jobs().get(0);
    assertThat(threatened.reading().flatMap(BacklogReading::headroom).orElseThrow())
        .isBetween(Duration.ofHours(23), Duration.ofHours(24));
    assertThat(threatened.warnings())
        .singleElement()
        .asString()
        .contains("about to delete unread", topic, "in 23 h");

    kafka
        .admin()
        .deleteRecords(Map.of(new TopicPartition(topic, 0), RecordsToDelete.beforeOffset(2)))
        .all()
        .get();
    assertThat(lines(rig)).containsExactly("NEEDS_RECOVER 1");
    assertThat(PipelineStatus.of(rig.graph()).jobs().get(0).warnings())
        .singleElement()
        .asString()
        .contains("has deleted unread records", "offsets 1 to 1", "--accept-loss");
  }

  @Test
  void foreignTableCountsItsAppendsButNotItsCompaction(TestSpark spark) {
    String table = folder.resolve("foreign").toString();
    spark.session().range(0, 3, 1, 1).write().format("delta").save(table);
    TestPipeline rig =
        TestPipeline.of(spark, folder, "bronze.b.source { type = delta, path = foreign }");
    rig.run();

    spark.session().range(0, 4, 1, 1).write().format("delta").mode("append").save(table);
    spark.session().sql("OPTIMIZE delta.`" + table + "`");

    assertThat(lines(rig)).containsExactly("STOPPED 4");
  }

  @Test
  void systemThatIsDownSpoilsOnlyItsOwnLine(TestSpark spark) {
    int closed = Loopback.claim(0);
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            JOBS.formatted(
                    "{ type = kafka, bootstrap-servers = \"127.0.0.1:"
                        + closed
                        + "\", topic = t, connect-timeout = 500ms }")
                + "silver.s.publish.p { type = postgres, jdbc-url = \"jdbc:postgresql://127.0.0.1:"
                + closed
                + "/db\", user = u, table = t }");

    List<StoredJobStatus> jobs = PipelineStatus.of(rig.graph()).jobs();

    assertThat(jobs.get(0).warnings()).singleElement().asString().contains("cannot be reached");
    assertThat(jobs.get(0).freshness()).isEmpty();
    assertThat(jobs.get(1).warnings()).isEmpty();
    assertThat(jobs.get(2).warnings()).singleElement().asString().contains("127.0.0.1:" + closed);
    assertThat(jobs.get(2).reading().flatMap(BacklogReading::lag)).contains(0L);
  }

  static String topicKeptForAWeek(TestKafka kafka) throws Exception {
    String topic = "topic-" + UUID.randomUUID();
    NewTopic wanted =
        new NewTopic(topic, 1, (short) 1)
            .configs(Map.of("retention.ms", Long.toString(Duration.ofDays(7).toMillis())));
    kafka.admin().createTopics(List.of(wanted)).all().get();
    return topic;
  }

  private static ProducerRecord<byte[], byte[]> sentAgo(String topic, Duration age) {
    return new ProducerRecord<>(
        topic, 0, Instant.now().minus(age).toEpochMilli(), null, "{\"id\":9}".getBytes(UTF_8));
  }

  private static List<String> lines(TestPipeline rig) {
    return PipelineStatus.of(rig.graph()).jobs().stream()
        .map(
            job ->
                job.state()
                    + " "
                    + job.reading()
                        .flatMap(BacklogReading::lag)
                        .map(Object::toString)
                        .orElseGet(job.warnings()::toString))
        .toList();
  }

  private Map<Path, Long> files() throws IOException {
    try (Stream<Path> all = Files.walk(folder)) {
      return all.collect(Collectors.toMap(file -> file, file -> file.toFile().lastModified()));
    }
  }
}
