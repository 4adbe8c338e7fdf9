package dev.medallion.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.fixtures.TestS3;
import dev.medallion.framework.internal.delta.HistoryPurge;
import dev.medallion.pipeline.internal.erasure.ErasureReceipt;
import dev.medallion.pipeline.internal.erasure.Forget;
import dev.medallion.pipeline.internal.erasure.KeyFile;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import dev.medallion.pipeline.internal.operations.Rebuild;
import dev.medallion.pipeline.internal.operations.Recovery;
import dev.medallion.silver.internal.SilverTable;
import dev.medallion.silver.internal.replay.RecordSearch;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class ForgetTest {
  /** It sorts last, so that it is a bound in each file's statistics. */
  private static final String PERSON = "zelda";

  /** Parts of the paths in which the person must be found before the erasure. */
  private static final List<String> PLACES =
      List.of(
          "bronze/b/part",
          "quarantine/s/part",
          "changes/latest/part",
          "silver/latest/_change_data",
          "silver/s/name=zelda",
          ".checkpoint.parquet",
          "gold/totals/_delta_log",
          "gold.open/stream/state",
          "refused/part",
          "lake/part");

  private static final String SHOP =
      """
        bronze.b.source = %s
        silver.s {
          from = bronze.b, format = csv, schema = "id INT, name STRING, n INT, at TIMESTAMP", event-time = at
          rules.small { type = range, columns = n, max = 100 }
          dedupe.key = id, partition-by = name
          steps = [{ type = filter, condition = "n <> 0" }]
          publish.db = %s { columns = [id, name, n], upsert-keys = id, dead-letters { type = file, path = data/refused, format = json, compression = gzip } }
          publish.lake { type = delta, path = data/lake, write-mode = append }
        }
        silver.latest { from = bronze.b, format = csv, schema = "id INT, name STRING, n INT, at TIMESTAMP", changes.key = id }
        gold.totals { sql = "SELECT name, sum(n) AS total FROM silver.s GROUP BY name", key = name, refresh = incremental, publish.topic = %s }
        gold.open { from = silver.s, window { type = tumbling, duration = 1d }, group-by = name, aggregates = "count(*) AS n", watermark = 1d, output-mode = update }
        """;

  @Test
  void noFileOrPublicationKeepsAnErasedPerson(
      TestSpark spark, TestKafka kafka, TestPostgres postgres, @TempDir Path folder)
      throws IOException {
    String topic = kafka.newTopic(1);
    String totals = kafka.newTopic(1);
    String copy = postgres.newName();
    postgres.execute(
        "CREATE TABLE " + copy + " (id INT PRIMARY KEY, name TEXT, n INT CHECK (n <> 7))");
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            SHOP.formatted(
                TestPipeline.kafka(kafka, topic),
                TestPipeline.database("postgres", postgres, copy),
                TestPipeline.kafka(kafka, totals)));
    send(kafka, topic, "1,ann,1", "2,bob,7", "3,cy,3");
    rig.runOnly("bronze.b", "silver.s");
    Set<String> untouched = rig.graph().table("bronze.b").view().names();
    rig.tamper("ALTER TABLE %s SET TBLPROPERTIES (delta.checkpointInterval = 3)", "silver/s");
    // Kept, its duplicate, another's duplicate of it, refused by the database, rejected,
    // undecodable, filtered, and a later change of another's row.
    send(
        kafka,
        topic,
        "4,zelda,10",
        "4,zelda,10",
        "4,bob,20",
        "5,zelda,7",
        "6,zelda,500",
        "7,zelda,x",
        "8,zelda,0",
        "3,zelda,30",
        "9,ann,40");
    kafka.send(List.of(new ProducerRecord<>(topic, PERSON.getBytes(UTF_8), null)));
    kafka.send(topic, "broken");
    rig.run();
    assertThat(String.join(" ", FileSearch.find(rig.path(""), PERSON))).contains(PLACES);

    ErasureReceipt receipt = rig.forget("silver.s", "name = 'zelda'").run(step -> {});

    assertThat(FileSearch.find(rig.path(""), PERSON)).isEmpty();
    assertThat(rig.history(HistoryEvent.Type.ERASED))
        .containsExactly("silver.s: Receipt " + receipt.id() + ".");
    assertThat(rig.path("erasures/" + receipt.id() + ".json"))
        .content()
        .contains("_kafka_offset\\\":3", "\"records\" : 8");
    assertThat(String.join("\n", receipt.notReached()))
        .contains(
            "too broken to match: 1.",
            "kafka source of bronze.b",
            "gold.totals.publish.topic gets tombstones");
    assertThat(rig.graph().table("bronze.b").view().names()).containsAll(untouched);
    assertThat(rig.lines("SELECT id, name FROM silver.latest"))
        .containsExactly("1|ann", "2|bob", "3|cy", "4|bob", "9|ann");
    assertThat(kafka.read(totals))
        .filteredOn(record -> new String(record.key(), UTF_8).contains(PERSON))
        .last()
        .matches(record -> record.value() == null);
    assertThat(FileSearch.find(rig.path("refused"), "bob")).hasSize(1);
    assertThatThrownBy(() -> rig.lines("SELECT name FROM silver.s VERSION AS OF 3"))
        .hasMessageContaining("FILE_NOT_EXIST");

    postgres.execute("ALTER TABLE " + copy + " DROP CONSTRAINT " + copy + "_n_check");
    send(kafka, topic, "10,cy,50");
    rig.run();
    assertThat(rig.lines("SELECT name, total FROM gold.totals"))
        .containsExactly("ann|41", "bob|27", "cy|53");
    assertThat(rig.lines("SELECT name, n FROM gold.open"))
        .containsExactly("ann|2", "bob|2", "cy|2");
    assertThat(postgres.lines("SELECT id, name FROM " + copy))
        .containsExactly("10|cy", "1|ann", "3|cy", "4|bob", "9|ann");
    assertThat(rig.faults())
        .singleElement()
        .asString()
        .startsWith("silver.s.publish.db: 1 rows of silver.s are not in the target")
        .contains("bob");
  }

  @Test
  @EnabledIfSystemProperty(named = "kills", matches = ".*")
  void rebuildForAnErasureLeavesASharedSinkTheRowsOfOthers(TestSpark spark, @TempDir Path folder) {
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        bronze.people.source { type = file, path = people, format = csv }
        bronze.orders.source { type = file, path = orders, format = csv }
        silver.people { from = bronze.people, schema = "id INT, name STRING" }
        silver.orders {
          from = bronze.orders, schema = "buyer INT"
          steps = [{ type = join, join-type = left, left-on = [buyer], right-on = [id], right-table = silver.people }]
          publish.shared { type = delta, path = data/shared, write-mode = append, lineage = false, columns = [buyer, name] }
        }
        """);
    rig.write("people/1.csv", "id,name\n1,ann\n2,zelda\n");
    rig.write("orders/1.csv", "buyer\n1\n2\n");
    rig.run();
    rig.tamper("INSERT INTO %s VALUES (9, 'other')", "shared");
    Supplier<List<String>> shared =
        () -> Tables.lines(spark.table(rig.path("shared")), "buyer", "name");
    // Only the rebuild reads this one.
    rig.write("orders/2.csv", "buyer\n3\n");

    ErasureReceipt receipt =
        rig.forget("silver.people", "name = 'zelda'")
            .run(
                step -> {
                  if (step.startsWith("Rebuilding")) {
                    rig.runOnly("bronze.orders");
                  }
                });

    assertThat(shared.get()).containsExactly("1|ann", "2|zelda", "3|null", "9|other");
    assertThat(String.join("\n", receipt.notReached()))
        .contains("publish.shared keeps the rows that it was sent", "that the rebuild corrects");

    String sink = "silver.orders.publish.shared";
    new Rebuild(rig.graph(sink + ".write-mode=upsert", sink + ".upsert-keys=buyer"), sink).run();
    assertThat(shared.get()).containsExactly("1|ann", "2|null", "3|null", "9|other");
  }

  @Test
  void changesUnderARowsEarlierKeyMatchToo(TestSpark spark, @TempDir Path folder) {
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        bronze.b.source { type = file, path = in, format = json }
        silver.s { from = bronze.b, format = debezium-json, schema = "id INT, name STRING", changes.key = id }
        """);
    rig.write(
        "in/1.json",
        TestPipeline.json(
            """
        {'op':'c','after':{'id':1,'name':'zelda_old'},'source':{'lsn':10,'ts_ms':1}}
        {'op':'c','after':{'id':2,'name':'ann'},'source':{'lsn':10,'ts_ms':1}}
        {'op':'d','before':{'id':1},'source':{'lsn':20,'ts_ms':2}}
        {'op':'c','after':{'id':3,'name':'zelda'},'source':{'lsn':20,'ts_ms':2}}
        """)[
            0]);
    rig.run();

    assertThat(rig.forget("silver.s", "name = 'zelda'").preview().records()).isEqualTo(3);
  }

  @Test
  void noObjectOnS3KeepsAKeyOfAFile(TestSpark spark, TestS3 s3, @TempDir Path folder)
      throws IOException {
    String bucket = s3.newBucket();
    s3.sparkSettings(bucket).forEach(spark.session().sparkContext().hadoopConfiguration()::set);
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        storage = "s3a://%s/data"
        bronze.b.source { type = file, path = in, format = csv }
        silver.s { from = bronze.b, schema = "id INT, name STRING" }
        """
                .formatted(bucket));
    rig.write("in/1.csv", "id,name\n1,ann\n2,zelda\nx,zelda too\n");
    rig.run();
    assertThat(FileSearch.find(s3.folder(bucket), PERSON))
        .anyMatch(file -> file.contains("_delta_log"));

    assertThat(
            forget(rig, "\uFEFFname\r\nzelda\r\n\"zelda too\"\r\nnobody\r\n")
                .run(step -> {})
                .records())
        .isEqualTo(2);

    assertThat(FileSearch.find(s3.folder(bucket), PERSON)).isEmpty();
    assertThat(Tables.lines(rig.graph().table("silver.s").view().rows(), "name"))
        .containsExactly("ann");
    assertThatThrownBy(() -> forget(rig, "id,name\n1\n"))
        .hasMessageContaining("does not have one value for each of id, name");
    assertThatThrownBy(() -> forget(rig, "id\none\n").preview())
        .hasMessageContaining("the key one does not fit the type of id");
  }

  @Test
  @EnabledIfSystemProperty(named = "kills", matches = ".*")
  void erasureThatIsKilledAtEachStepIsFinishedAndNothingComesBack(
      TestSpark spark, @TempDir Path folder) throws IOException {
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        bronze.people.source { type = file, path = people, format = csv, on-change = reread }
        bronze.orders.source { type = file, path = orders, format = csv }
        silver.people { from = bronze.people, schema = "id INT, name STRING", changes { key = id, deletion-vectors = true }, publish.copy { type = delta, path = data/copy } }
        silver.orders {
          from = bronze.orders, schema = "buyer INT"
          steps = [{ type = join, join-type = left, left-on = [buyer], right-on = [id], right-table = silver.people }]
          publish.copy { type = file, path = data/export, format = json }
        }
        """);
    // With so many others, a replaced row stays in its file, behind a deletion vector.
    String others =
        IntStream.range(100, 140).mapToObj(id -> id + ",other\n").collect(Collectors.joining());
    rig.write("people/1.csv", "id,name\n1,ann\n2,zelda_old\n" + others);
    rig.runOnly("bronze.people", "silver.people");
    rig.write("people/2.csv", "id,name\n2,zelda\n3,zelda\n");
    rig.write("orders/1.csv", "buyer\n1\n2\n");
    rig.run();
    assertThat(FileSearch.find(rig.path(""), PERSON)).anyMatch(file -> file.startsWith("export"));
    assertThat(new HistoryPurge(rig.graph().table("silver.people")).hasDeletionVectors()).isTrue();

    for (String kill :
        List.of(
            "Erasing from silver", "Erasing from bronze", "Updating", "Rebuilding", "Deleting")) {
      assertThatThrownBy(
              () ->
                  forget(rig, "name\nzelda\n").run(step -> assertThat(step).doesNotStartWith(kill)))
          .isInstanceOf(AssertionError.class);
    }
    assertThat(forget(rig, "name\nzelda\n").run(step -> {}).records()).isEqualTo(3);
    rig.delete("checkpoints");
    new Recovery(rig.graph(), Recovery.Loss.REFUSE).run();
    rig.write("people/1.csv", "id,name\n1,ann\n2,zelda_old\n4,bob\n");
    rig.run();

    assertThat(FileSearch.find(rig.path(""), PERSON)).isEmpty();
    assertThat(rig.lines("SELECT name FROM silver.people WHERE id < 100"))
        .containsExactly("ann", "bob");
    assertThat(rig.lines("SELECT buyer, name FROM silver.orders"))
        .containsExactly("1|ann", "2|null");
    assertThat(rig.faults()).isEmpty();
  }

  private static Forget forget(TestPipeline rig, String keys) {
    rig.write("keys.csv", keys);
    PipelineGraph graph = rig.graph();
    Dataset<Row> wanted =
        KeyFile.read(rig.file().resolveSibling("keys.csv"), graph.context().spark());
    return new Forget(
        graph,
        graph.tables(SilverTable.class).stream()
            .filter(table -> table.lookups().isEmpty())
            .findFirst()
            .orElseThrow()
            .name(),
        silver -> new RecordSearch(silver, wanted, graph.context()),
        Recovery.Loss.REFUSE);
  }

  /** The name is also the record's key. */
  private static void send(TestKafka kafka, String topic, String... records) {
    kafka.send(
        Stream.of(records)
            .map(
                record ->
                    new ProducerRecord<>(
                        topic,
                        record.split(",")[1].getBytes(UTF_8),
                        (record + ",2026-03-01T10:00:00Z").getBytes(UTF_8)))
            .toList());
  }
}
