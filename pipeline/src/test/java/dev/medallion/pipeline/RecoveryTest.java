package dev.medallion.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.fixtures.TestS3;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.internal.Json;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import dev.medallion.pipeline.internal.operations.JobAdvice;
import dev.medallion.pipeline.internal.operations.Plan;
import dev.medallion.pipeline.internal.operations.Rebuild;
import dev.medallion.pipeline.internal.operations.Recovery;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.pipeline.internal.status.PipelineStatus;
import dev.medallion.pipeline.internal.status.StoredJobStatus;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import dev.medallion.testkit.internal.TestsRemedy;
import io.delta.tables.DeltaTable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class RecoveryTest {
  private static final String LAYERS =
      """
      bronze.b.source = %s
      silver.s { from = bronze.b, format = csv, schema = "id INT, n INT", dedupe.key = id, rules.sign { type = range, columns = n, min = 0 } }
      gold.g { from = silver.s, group-by = "id %% 2 AS parity", aggregates = ["sum(n) AS total"], publish.p = %s }
      """;

  private TestKafka kafka;
  private TestPostgres postgres;
  private String topic;
  private String table;
  private TestPipeline rig;

  @BeforeEach
  void definePipeline(
      TestSpark spark, TestKafka broker, TestPostgres database, @TempDir Path folder) {
    kafka = broker;
    postgres = database;
    topic = kafka.newTopic(1);
    table = postgres.newName();
    rig =
        TestPipeline.of(
            spark,
            folder,
            LAYERS.formatted(
                TestPipeline.kafka(kafka, topic),
                TestPipeline.database("postgres", postgres, table)));
  }

  /** Each crash is made by taking back the commits that would have followed it. */
  @Test
  void failureBetweenEachPairOfCommitsEndsAsAnUndisturbedRunDoes() throws IOException {
    kafka.send(topic, "1,1", "2,2", "2,9", "9,-1");
    rig.run();
    kafka.send(topic, "3,4", "1,9", "4,8", "4,9", "9,-2");

    rig.runOnly("bronze.b");
    forgetLastBatch("bronze.b");
    rig.runOnly("bronze.b", "silver.s");
    forgetLastBatch("silver.s");
    rig.takeBackLastCommit("silver/s");
    rig.runOnly("silver.s");
    forgetLastBatch("silver.s");
    rig.runOnly("silver.s", "gold.g");
    forgetLastBatch("gold.g");
    postgres.execute(
        "CREATE FUNCTION %1$s_crash() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); RETURN NULL; END$$; CREATE TRIGGER crash AFTER UPDATE ON %1$s EXECUTE FUNCTION %1$s_crash()"
            .formatted(table));
    assertThatThrownBy(rig::run).hasMessageContaining("gold.g.publish.p: ");
    assertThat(published()).containsExactly("0|2", "1|1");
    postgres.execute("DROP TRIGGER crash ON " + table);
    rig.runOnly("gold.g.publish.p");
    forgetLastBatch("gold.g.publish.p");
    rig.run();

    assertThat(rig.lines("SELECT count(*), count(DISTINCT _kafka_offset) FROM bronze.b"))
        .containsExactly("9|9");
    assertThat(rig.lines("SELECT _kafka_offset FROM silver.s")).containsExactly("0", "1", "4", "6");
    assertThat(rig.lines("SELECT _kafka_offset, _disposition FROM quarantine.s"))
        .containsExactly("2|duplicate", "3|rejected", "5|duplicate", "7|duplicate", "8|rejected");
    assertThat(published()).containsExactly("0|10", "1|5");
  }

  @Test
  @TestsRemedy({Remedy.CHECKPOINT_MISSING, Remedy.CHECKPOINT_DAMAGED})
  void lostOrDamagedCheckpointsAreRefusedAndThenRestoredWithNothingLostOrDoubled()
      throws IOException {
    kafka.send(topic, "1,1", "2,2");
    rig.run();
    rig.delete("checkpoints");
    kafka.send(topic, "3,4");
    assertThatThrownBy(rig::run)
        .hasMessageContainingAll("bronze.b: its checkpoint is missing", "medallion recover FILE");
    assertThat(recovery().preview())
        .extracting(JobAdvice::action)
        .containsExactly("restore", "restore", "restore", "restore");
    assertThat(rig.path("checkpoints/bronze.b")).doesNotExist();
    new Recovery(rig.graph("gold.g.filter=n > 1"), Recovery.Loss.REFUSE).run();
    assertThat(Plan.of(rig.graph("gold.g.filter=n > 1")).get(2).action())
        .as("an edit does not slip in with the recovery")
        .isEqualTo("rebuild");
    rig.run();

    rig.delete("checkpoints/silver.s/stream/metadata");
    Files.writeString(rig.path("checkpoints/gold.g/stream/offsets/1"), "");
    kafka.send(topic, "4,8");
    assertThatThrownBy(rig::run)
        .hasMessageContainingAll(
            "silver.s: its checkpoint has lost its metadata", "medallion recover FILE");
    assertThat(recovery().preview().get(1).reason())
        .matches(".* Its target holds batch 1, so it resumes from version \\d+\\.");
    assertThat(recovery().run())
        .extracting(JobAdvice::action)
        .containsExactly("nothing", "restore", "restore", "nothing");
    assertThat(rig.history(HistoryEvent.Type.RECOVERED))
        .hasSize(6)
        .endsWith("silver.s: Action: restore.", "gold.g: Action: restore.");
    rig.run();

    assertThat(published()).containsExactly("0|10", "1|5");
    assertThat(rig.lines("SELECT count(*), (SELECT count(*) FROM quarantine.s) FROM bronze.b"))
        .containsExactly("4|0");
    assertThat(rig.path("checkpoints/set-aside")).isNotEmptyDirectory();
    assertThat(rig.faults()).isEmpty();
  }

  @Test
  @TestsRemedy({Remedy.TABLE_RESTORED, Remedy.TABLE_REPLACED, Remedy.REBUILD_INTERRUPTED})
  void restoredDeletedOrRedefinedTablesAreRefusedAndThenRebuilt() {
    kafka.send(topic, "1,1", "2,2");
    rig.run();
    rig.spark().session().sql("RESTORE delta.`" + rig.path("silver/s") + "` TO VERSION AS OF 0");
    assertThatThrownBy(rig::run)
        .hasMessageContainingAll(
            "was restored to an older version", "medallion rebuild FILE silver.s");
    new Rebuild(rig.graph(), "silver.s").run();
    assertThat(published()).containsExactly("0|2", "1|1");

    String[] edits = {"gold.g.filter=id > 1", "silver.s.rules.sign.max=100"};
    assertThat(Plan.of(rig.graph(edits)))
        .extracting(JobAdvice::action)
        .containsExactly("nothing", "from now on", "rebuild", "rebuild");
    assertThat(Plan.of(rig.graph("silver.s.schema=id INT, n SMALLINT")).get(1).reason())
        .contains("n was INT and is SMALLINT");
    assertThat(Plan.of(rig.graph(edits)).get(2).reason())
        .contains("filter was not set and is id > 1");
    rig.delete("gold/g");
    assertThatThrownBy(() -> rig.runOnly("gold.g"))
        .hasMessageContainingAll("was deleted or replaced", "medallion rebuild FILE gold.g");
    // As release 0.1.0 leaves a rebuild that dies while it deletes the table.
    rig.write("data/checkpoints/rebuild.json", "{\"formatVersion\": 1, \"table\": \"gold.g\"}");
    rig.write("data/gold/g/_delta_log/_last_checkpoint.tmp", "");
    rig.mend(Remedy.REBUILD_INTERRUPTED, "A rebuild was interrupted", edits);

    assertThat(published()).containsExactly("0|2");
    assertThat(rig.faults(edits)).isEmpty();
  }

  @Test
  @TestsRemedy(Remedy.TARGET_BEHIND_CHECKPOINT)
  void publishedDeltaTableThatIsRestoredIsNoticedAndSentAgain() {
    rig.edit(
        "bronze.b.source = %s\nsilver.s { from = bronze.b, format = csv, schema = \"n INT\", publish.p { type = delta, path = data/copy, merge-schema = true } }"
            .formatted(TestPipeline.kafka(kafka, topic)));
    DeltaTable.create(rig.spark().session())
        .location(rig.path("copy").toString())
        .addColumn("n", "INT")
        .execute();
    kafka.send(topic, "1", "2");
    rig.run();
    rig.spark().session().sql("RESTORE delta.`" + rig.path("copy") + "` TO VERSION AS OF 0");
    assertThatThrownBy(() -> rig.runOnly("silver.s.publish.p"))
        .hasMessageContaining("medallion rebuild FILE silver.s.publish.p");

    new Rebuild(rig.graph(), "silver.s.publish.p").run();

    assertThat(Tables.lines(rig.spark().table(rig.path("copy")), "n")).containsExactly("1", "2");
    assertThat(rig.faults()).isEmpty();
  }

  @Test
  @TestsRemedy({Remedy.RECORDS_EXPIRED, Remedy.SOURCE_REPLACED})
  void bronzeNoticesRetentionNewPartitionsARestoreAndANewTopic() throws Exception {
    rig.edit("bronze.b.source = " + TestPipeline.kafka(kafka, topic));
    kafka.send(topic, "a");
    rig.run();
    kafka.send(topic, "lost", "lost", "b");
    kafka
        .admin()
        .deleteRecords(Map.of(new TopicPartition(topic, 0), RecordsToDelete.beforeOffset(3)))
        .all()
        .get();
    assertThatThrownBy(rig::run)
        .hasMessageContainingAll("offsets 1 to 2 of " + topic + ", partition 0", "--accept-loss");
    assertThat(recovery().run())
        .extracting(JobAdvice::action)
        .containsExactly(Recovery.UNRECOVERABLE);
    new Recovery(rig.graph(), Recovery.Loss.ACCEPT).run();
    kafka.admin().createPartitions(Map.of(topic, NewPartitions.increaseTo(2))).all().get();
    kafka.send(List.of(new ProducerRecord<>(topic, 1, null, "c".getBytes(UTF_8))));
    rig.run();
    assertThat(rig.lines("SELECT partition, first_offset, last_offset FROM gaps.b"))
        .containsExactly("0|1|2");
    assertThat(rig.faults()).isEmpty();

    kafka.send(List.of(new ProducerRecord<>(topic, 1, null, "d".getBytes(UTF_8))));
    rig.run();
    rig.spark().session().sql("RESTORE delta.`" + rig.path("bronze/b") + "` TO VERSION AS OF 2");
    new Rebuild(rig.graph(), "bronze.b").run();

    kafka.admin().deleteTopics(List.of(topic)).all().get();
    await()
        .ignoreExceptions()
        .untilAsserted(
            () ->
                kafka.admin().createTopics(List.of(new NewTopic(topic, 2, (short) 1))).all().get());
    kafka.send(topic, Collections.nCopies(10, "new").toArray(String[]::new));
    assertThatThrownBy(rig::run)
        .hasMessageContainingAll("was deleted and recreated", "medallion rebuild FILE bronze.b");
    new Rebuild(rig.graph(), "bronze.b").run();

    assertThat(rig.lines("SELECT string(_raw_value), count(*) FROM bronze.b GROUP BY 1"))
        .containsExactly("a|1", "b|1", "c|1", "d|1", "new|10");
    assertThat(rig.faults()).isEmpty();
  }

  @Test
  @TestsRemedy(Remedy.ALREADY_RUNNING)
  void streamStallsOnlyTheTargetThatIsDownAndASecondWriterIsToldWhoHoldsIt() throws Exception {
    String database = postgres.newName();
    postgres.execute("CREATE DATABASE " + database + " CONNECTION LIMIT 0");
    postgres.execute(
        "CREATE ROLE " + database + " LOGIN; ALTER DATABASE " + database + " OWNER TO " + database);
    String closed =
        "{ type = postgres, jdbc-url = \"%s\", user = %s, table = t }"
            .formatted(
                postgres.jdbcUrl().replaceFirst("/postgres\\b(?!ql)", "/" + database), database);
    PipelineGraph graph =
        PipelineGraph.open(
            rig.execution(
                "trigger=100ms",
                "gold.g.publish.down=" + closed,
                "circuit-breaker={ failure-threshold = 2, reset-timeout = 1s }"));
    PipelineRunner runner = new PipelineRunner(graph, graph.jobs());
    kafka.send(topic, "1,1");
    CompletableFuture<Void> running =
        CompletableFuture.runAsync(runner::run, work -> new Thread(work).start());
    try {
      await()
          .atMost(Duration.ofMinutes(1))
          .ignoreExceptions()
          .until(() -> published().equals(List.of("1|1")));
      assertThat(status(runner, "gold.g.publish.down").state()).isEqualTo(JobStatus.State.RETRYING);
      assertThatThrownBy(rig::run)
          .hasMessageContainingAll("already running", "process " + ProcessHandle.current().pid());

      // No server or monitor watches this run.
      await()
          .atMost(Duration.ofMinutes(1))
          .untilAsserted(
              () ->
                  assertThat(PipelineStatus.of(graph).jobs())
                      .filteredOn(job -> job.state() == StoredJobStatus.State.STALLED)
                      .map(StoredJobStatus::job)
                      .containsExactly("gold.g.publish.down"));

      postgres.execute("ALTER DATABASE " + database + " CONNECTION LIMIT -1");
      await()
          .atMost(Duration.ofMinutes(1))
          .until(() -> status(runner, "gold.g.publish.down").count("written") == 1);
    } finally {
      runner.stop();
      running.get();
    }
    assertThat(rig.history(HistoryEvent.Type.JOB_RETRYING))
        .isNotEmpty()
        .allMatch(
            event -> event.startsWith("gold.g.publish.down: Writing to its sink failed with"));
    rig.run();
    assertThat(rig.faults()).isEmpty();
  }

  @Test
  @TestsRemedy(Remedy.RECORD_REFUSED)
  void recordThatASinkRefusesStopsItsJobAloneOrGoesToTheDeadLetters() {
    postgres.execute(
        "CREATE TABLE " + table + " (parity int PRIMARY KEY, total bigint CHECK (total < 5))");
    kafka.send(topic, "1,1", "2,7");
    rig.edit(
        LAYERS.formatted(
                TestPipeline.kafka(kafka, topic),
                TestPipeline.database("postgres", postgres, table))
            + "gold.g.publish.q { type = file, path = copy, format = json }");
    assertThatThrownBy(() -> rig.run("fail-fast=true")).hasMessageContaining("gold.g.publish.p: ");
    assertThat(rig.file().resolveSibling("copy")).doesNotExist();
    assertThatThrownBy(rig::run)
        .hasMessageContainingAll("gold.g.publish.p: ", "\"total\":7", "dead-letters");
    assertThat(
            Tables.lines(
                rig.spark().session().read().json(rig.file().resolveSibling("copy").toString())))
        .containsExactly("0|7", "1|1");

    rig.run("gold.g.publish.p.dead-letters={ type = file, path = dead, format = json }");

    assertThat(published()).containsExactly("1|1");
    assertThat(
            Tables.lines(
                rig.spark().session().read().json(rig.file().resolveSibling("dead").toString()),
                "record",
                "job",
                "batch",
                "reason LIKE '%check%'",
                "position LIKE '%reservoirVersion%'"))
        .containsExactly("{\"parity\":0,\"total\":7}|test/gold.g.publish.p|0|true|true");
  }

  @Test
  void deadLettersCanGoToKafkaOrToS3(TestS3 s3) {
    postgres.execute("CREATE TABLE " + table + " (n int CHECK (n > 0))");
    String bucket = s3.newBucket();
    Map<String, Object> objects = s3.connection(bucket);
    objects.putAll(Map.of("type", "s3", "prefix", "dead", "format", "json"));
    rig.edit(
        "flows.f { source { type = file, path = in.csv, schema = \"n INT\" }, sink = %s }"
            .formatted(TestPipeline.database("postgres", postgres, table)));
    rig.write("in.csv", "n\n1\n-1\n");

    rig.run("flows.f.sink.dead-letters=" + TestPipeline.kafka(kafka, topic));
    rig.run("flows.f.sink.dead-letters=" + Json.write(objects));

    assertThat(kafka.read(topic))
        .extracting(letter -> Json.tree(new String(letter.value(), UTF_8)).get("record").asText())
        .containsExactly("{\"n\":-1}");
    assertThat(
            Tables.lines(
                rig.spark().session().read().json(s3.folder(bucket).resolve("dead").toString()),
                "record",
                "job"))
        .containsExactly("{\"n\":-1}|test/flows.f");
    assertThat(postgres.lines("SELECT n FROM " + table)).containsExactly("1", "1");
  }

  @Test
  void folderThatCannotBeWrittenStopsTheJobAndFilesAreNotReadTwiceAfterARecovery() {
    rig.edit("bronze.b.source { type = file, path = in, format = csv }");
    rig.write("in/1.csv", "n\n1\n");
    rig.write("data/bronze", "a file where the folder should be");
    assertThatThrownBy(rig::run)
        .hasMessageContainingAll("bronze.b: ", rig.path("bronze").toString());
    rig.delete("bronze");
    rig.run();
    rig.delete("checkpoints/bronze.b/stream/sources");
    rig.write("in/2.csv", "n\n2\n");
    assertThatThrownBy(rig::run).hasMessageContaining("medallion recover FILE");

    recovery().run();
    rig.run();

    assertThat(rig.lines("SELECT n FROM bronze.b")).containsExactly("1", "2");
  }

  private static JobStatus status(PipelineRunner runner, String job) {
    return runner.statuses().stream()
        .filter(status -> status.name().equals(job))
        .findFirst()
        .orElseThrow();
  }

  private Recovery recovery() {
    return new Recovery(rig.graph(), Recovery.Loss.REFUSE);
  }

  private List<String> published() {
    return postgres.lines("SELECT parity, total FROM " + table);
  }

  private void forgetLastBatch(String job) {
    rig.delete("checkpoints/" + job + "/stream/commits/1");
  }
}
