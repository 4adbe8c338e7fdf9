package dev.medallion.pipeline;

import static dev.medallion.pipeline.TestPipeline.json;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;
import static org.awaitility.Awaitility.await;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.framework.DataTransformer;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.spark.sql.functions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class SilverRulesTest {
  /** A user's step, found as the built-in ones are. */
  public static final class Shout implements DataTransformer {
    @Override
    public String transformationType() {
      return "shout";
    }

    @Override
    public List<Option<?>> options() {
      return List.of();
    }

    @Override
    public Records transform(Records input, Settings settings, RunContext context) {
      return input.then(
          "shout",
          input.rows().where("name <> 'quiet'").withColumn("name", functions.expr("upper(name)")));
    }
  }

  @Test
  void rulesWarnRejectAndCountOnInputAndOutputWhileTheSchemaGrows(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    String topic = kafka.newTopic(1);
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        bronze.people.source = %s
        silver.people {
          from = bronze.people
          schema = "id STRING, mail STRING, age INT"
          unknown-fields = keep
          rules {
            address { type = pattern, columns = mail, pattern = "[a-z]+@[a-z]+" }
            young   { type = range, columns = age, max = 99, severity = warning }
            one     { type = uniqueness, columns = mail }
            months  { type = custom, expression = "months > 0", stage = output }
          }
          dedupe.key = id
          steps = [{ type = map, expressions = ["age * 12 AS months", "upper(id) AS id"] }]
        }
        """
                .formatted(TestPipeline.kafka(kafka, topic)));
    kafka.send(
        topic,
        json(
            "{'id':'a','mail':'a@x','age':120,'pet':'cat'}",
            "{'id':'b','mail':'b@x !','age':1}",
            "{'id':'c','mail':'a@x','age':2}",
            "{'id':'d','mail':'d@x','age':0}"));
    assertThat(rig.run().get("silver.people").counts())
        .contains(
            entry("kept", 1L),
            entry("rejected", 3L),
            entry("unknown-fields", 1L),
            entry("rule:address", 1L),
            entry("rule:young", 1L),
            entry("rule:one", 1L),
            entry("rule:months", 1L));

    kafka.send(
        topic,
        json(
            "{'id':'a','mail':'z@x','age':1}",
            "{'id':'e','mail':'a@x','age':1}",
            "{'id':'d','mail':'d@x','age':3,'pet':'dog'}"));
    rig.run("silver.people.schema=id STRING, mail STRING, age INT, pet STRING");

    assertThat(rig.lines("SELECT id, months, pet, _warnings, _unknown_fields FROM silver.people"))
        .containsExactly(
            "A|1440|null|[young: age is 120, above 99]|{pet -> \"cat\"}", "D|36|dog|null|null");
    assertThat(
            rig.lines(
                "SELECT _kafka_offset, _disposition, _reasons[0], _raw_value IS NOT NULL FROM quarantine.people"))
        .containsExactly(
            "1|rejected|address: mail is b@x !, which does not match [a-z]+@[a-z]+|true",
            "2|rejected|one: an earlier row has the same mail|true",
            "3|rejected|months: months > 0 is false|true",
            "4|duplicate|an earlier record has the same id|false",
            "5|rejected|one: an earlier row has the same mail|true");
  }

  @Test
  void failAndMaxRejectedStopTheJobBeforeItCommits(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    String topic = kafka.newTopic(1);
    kafka.send(topic, json("{'n':1}", "{'n':-1}"));
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            "bronze.b.source = %s\nsilver.s { from = bronze.b, schema = \"n INT\", rules.sign { type = range, columns = n, min = 0 } }"
                .formatted(TestPipeline.kafka(kafka, topic)));

    assertThatThrownBy(() -> rig.run("silver.s.on-failure=fail"))
        .hasMessageContainingAll("silver.s: ", "\"_kafka_offset\":1", "sign: n is -1, below 0");
    assertThatThrownBy(() -> rig.run("silver.s.max-rejected=49%"))
        .hasMessageContaining("1 of 2 records in a batch were rejected");
    rig.run("silver.s.on-failure=warn");

    assertThat(rig.lines("SELECT n, _warnings, (SELECT count(*) FROM quarantine.s) FROM silver.s"))
        .containsExactly("-1|[sign: n is -1, below 0]|0", "1|null|0");
  }

  @Test
  void joinsAndAUsersStepKeepEveryRecordOfACsvFileAccountedFor(
      TestSpark spark, @TempDir Path folder) {
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        bronze.teams.source { type = file, path = "teams.csv" }
        silver.teams { from = bronze.teams, schema = "team INT, name STRING" }
        bronze.people.source { type = file, path = "people.csv" }
        silver.people {
          from = bronze.people
          schema = "name STRING, team INT"
          steps = [{ type = join, left-on = team, right-table = silver.teams }, { type = shout }]
        }
        """);
    rig.write("teams.csv", "_team,name\n1,red\n1,red\n2,blue\n2,green\n");
    rig.write("people.csv", "Name;Team\nann;1\nbob;2\ncy;3\nquiet;1\ndi;x\ned;1;extra\n");

    rig.run();

    assertThat(rig.lines("SELECT name, team, right_name FROM silver.people"))
        .containsExactly("ANN|1|red");
    assertThat(rig.lines("SELECT _disposition, _reasons[0], _raw_value FROM quarantine.people"))
        .satisfiesExactlyInAnyOrder(
            row ->
                assertThat(row)
                    .isEqualTo("filtered|join(inner silver.teams on team): no match|null"),
            row -> assertThat(row).isEqualTo("filtered|shout|null"),
            row ->
                assertThat(row)
                    .startsWith(
                        "rejected|join(inner silver.teams on team): matches 2 different rows|")
                    .contains("bob"),
            row -> assertThat(row).startsWith("rejected|Team: \"x\"").contains("di"),
            row -> assertThat(row).startsWith("rejected|").contains("ed;1;extra"));
  }

  @Test
  void streamLetsATableCatchUpBeforeItJoinsIt(TestSpark spark, @TempDir Path folder)
      throws Exception {
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        trigger = 1h
        bronze.people.source { type = file, path = "people.csv" }
        bronze.teams.source { type = file, path = "teams.csv" }
        silver.people { from = bronze.people, steps = [{ type = join, left-on = team, right-table = silver.teams }], trigger = continuous }
        silver.teams.from = bronze.teams
        """);
    rig.write("teams.csv", "team,colour\n1,red\n");
    rig.write("people.csv", "name,team\nann,1\n");
    PipelineGraph graph = PipelineGraph.open(rig.execution());
    PipelineRunner runner = new PipelineRunner(graph, graph.jobs());
    CompletableFuture<Void> running =
        CompletableFuture.runAsync(runner::run, work -> new Thread(work).start());
    try {
      await()
          .atMost(Duration.ofMinutes(1))
          .until(() -> runner.statuses().get(3).count("read") == 1);
    } finally {
      runner.stop();
      running.get();
    }

    assertThat(rig.lines("SELECT name, colour FROM silver.people")).containsExactly("ann|red");
  }

  @Test
  void firstArrivalGoesByOffsetWithinAPartitionAndByTimeBetweenThem(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    String topic = kafka.newTopic(2);
    long now = System.currentTimeMillis();
    kafka.send(
        List.of(
            sent(topic, 0, now, "1,first"),
            sent(topic, 0, now - 9, "1,second"),
            sent(topic, 0, now + 9, "2,second"),
            sent(topic, 1, now, "2,first")));
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            "bronze.b.source = %s\nsilver.s { from = bronze.b, format = csv, schema = \"id INT, copy STRING\", dedupe.key = id }"
                .formatted(TestPipeline.kafka(kafka, topic)));

    rig.run();

    assertThat(rig.lines("SELECT id, copy FROM silver.s")).containsExactly("1|first", "2|first");
  }

  private static ProducerRecord<byte[], byte[]> sent(
      String topic, int partition, long time, String value) {
    return new ProducerRecord<>(topic, partition, time, null, value.getBytes(UTF_8));
  }
}
