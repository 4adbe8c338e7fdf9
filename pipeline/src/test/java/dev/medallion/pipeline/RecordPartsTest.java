package dev.medallion.pipeline;

import static dev.medallion.pipeline.TestPipeline.json;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.pipeline.internal.audit.Audit;
import dev.medallion.pipeline.internal.operations.Rebuild;
import dev.medallion.pipeline.internal.operations.Replay;
import dev.medallion.pipeline.internal.operations.Trace;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** Records that become several rows. */
@ExtendWith(SharedResources.class)
class RecordPartsTest {
  @Test
  void eachPartIsDeduplicatedReplayedTracedAndAudited(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    String topic = kafka.newTopic(1);
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        bronze.b.source = %s
        silver.s {
          from = bronze.b, split-records = true, json-in-string = true, schema = "id INT, items ARRAY<INT>", dedupe.key = id
          rules { known { type = range, columns = id, max = 5 }, small { type = range, columns = item, max = 50, stage = output } }
          steps = [{ type = explode, column = items, as = item, index = line }]
        }
        gold.g { from = silver.s, aggregates = ["sum(item) AS total"] }
        """
                .formatted(TestPipeline.kafka(kafka, topic)));
    String[] mended = {"silver.s.rules.known.max=9", "silver.s.rules.small.max=500"};
    kafka.send(
        topic,
        json(
            "[{'id':1,'items':[1,100,2]},{'id':1,'items':[9,9,9,9]},{'id':2,'items':[]}]",
            "{'id':6,'items':[4,8]}\n{'id':'x'}",
            "'{\\'id\\':3,\\'items\\':[16]}'",
            "[]"));
    rig.run();
    assertThat(rig.lines("SELECT total FROM gold.g")).containsExactly("19");
    assertThat(
            rig.lines(
                "SELECT _kafka_offset, _record_part, _disposition FROM quarantine.s WHERE _disposition <> 'duplicate'"))
        .containsExactly(
            "0|[0, 1]|rejected",
            "0|[2]|filtered",
            "1|[0]|rejected",
            "1|[1]|rejected",
            "3|[]|filtered");

    new Replay(rig.graph(mended), "silver.s", Optional.empty())
        .run(counts -> assertThat(counts).containsEntry("kept", 3L));

    assertThat(rig.lines("SELECT id, line, item FROM silver.s"))
        .containsExactly("1|0|1", "1|1|100", "1|2|2", "3|0|16", "6|0|4", "6|1|8");
    assertThat(rig.lines("SELECT total FROM gold.g")).containsExactly("131");
    assertThat(new Trace(rig.graph(), "silver.s").find("id = 6 OR item = 2", 10).traces())
        .extracting(
            trace ->
                trace.verdict()
                    + " "
                    + trace.silver().orElseThrow().getAs("item")
                    + " "
                    + trace.gold())
        .containsExactly(
            "kept 2 {gold.g=[[131]]}", "kept 4 {gold.g=[[131]]}", "kept 8 {gold.g=[[131]]}");
    new Rebuild(rig.graph(mended), "silver.s").run();
    assertThat(new Audit(rig.graph(mended), AuditPeriod.ALL).run())
        .filteredOn(report -> report.table().equals("silver.s"))
        .singleElement()
        .satisfies(
            report -> assertThat(List.of(report.faults(), report.notes())).allMatch(List::isEmpty));
    rig.tamper("DELETE FROM %s WHERE item = 8", "silver/s");
    assertThat(rig.faults(mended))
        .anyMatch(fault -> fault.startsWith("silver.s: 1 records of bronze.b are in neither"));
  }

  @Test
  void aFlowExplodesInAMapStepAndSilverReadsWhatALaterFileAdds(
      TestSpark spark, @TempDir Path folder) {
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        flows.f {
          source { type = file, path = carts.json, schema = "id INT, tags ARRAY<STRING>" }
          steps = [{ type = map, expressions = ["explode(tags) AS tag", "upper(tag) AS tag"], drop = [tags] }]
          sink { type = delta, path = tags }
        }
        bronze.b.source { type = file, path = in, format = csv }
        silver.s { from = bronze.b, schema = "id INT, tip DECIMAL(4,2)" }
        bronze.j.source { type = file, path = events, format = json }
        silver.j { from = bronze.j, schema = "id INT, region STRING" }
        """);
    rig.write("carts.json", json("{'id':1,'tags':['a','b']}\n{'id':2,'tags':[]}")[0]);
    rig.write("events/region=north%2F a+b/a.json", json("{'id':1}")[0]);
    rig.write("in/a.csv", "id,name\n1,x\n");
    rig.run();
    rig.write("in/b.csv", "id;name;Tip\n2;y;1,50\n");

    rig.runOnly("bronze.b", "silver.s");

    assertThat(
            Tables.lines(
                spark
                    .session()
                    .read()
                    .format("delta")
                    .load(folder.resolve("tags").toString())
                    .drop("_lineage")))
        .containsExactly("1|A", "1|B");
    assertThat(rig.lines("SELECT id, tip FROM silver.s")).containsExactly("1|null", "2|1.50");
    assertThat(rig.lines("SELECT id, region FROM silver.j")).containsExactly("1|north/ a+b");
  }
}
