package dev.medallion.silver.internal;

import static dev.medallion.testkit.internal.TableRig.json;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import dev.medallion.testkit.internal.TableRig;
import dev.medallion.testkit.internal.TestsRemedy;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class SilverValuesTest {
  @Test
  void aPartitionValueIsStoredAsItIsOrRejected(TestSpark spark, @TempDir Path folder) {
    TableRig rig =
        new TableRig(
            spark,
            folder,
            SilverTable::new,
            "silver.s { from = bronze.b, schema = \"id INT, p STRING, d DATE, t TIMESTAMP\", partition-by = [p, d, t] }");
    List<String> unfit =
        List.of(
            "",
            "__HIVE_DEFAULT_PARTITION__",
            "x".repeat(300),
            "/".repeat(85),
            "é".repeat(127),
            "a\\u0000");
    List<String> fit =
        List.of("x".repeat(253), "/".repeat(84), " ", "..", "null", "a%2Fb =\\n", "007");
    Stream<String> texts =
        Stream.concat(unfit.stream(), fit.stream()).map(text -> "{'p':'" + text + "'}");
    rig.send(
        json(
            Stream.concat(
                    texts,
                    Stream.of(
                        "{'d':'0001-01-01','t':'1500-03-01T00:00:00.000001Z'}",
                        "{'d':'+10000-01-01','t':'+10000-01-01T00:00:00Z'}",
                        "{'d':'-0001-01-01','t':'-0001-01-01T00:00:00Z'}"))
                .toArray(String[]::new)));

    rig.run();

    assertThat(
            rig.lines(
                "SELECT _kafka_offset FROM quarantine.s WHERE _reasons[0] LIKE '%partition column'"))
        .containsExactlyInAnyOrder("0", "1", "2", "3", "4", "5", "15");
    assertThat(rig.lines("SELECT count(*) FROM silver.s")).containsExactly("9");
    assertThat(rig.faults()).isEmpty();
  }

  @Test
  void theAuditFindsAChangedValueAndSkipsRowsFromBeforeAnEdit(
      TestSpark spark, @TempDir Path folder) {
    TableRig rig =
        new TableRig(
            spark,
            folder,
            SilverTable::new,
            "silver.s { from = bronze.b, schema = \"id INT, m MAP<STRING, INT>\", steps = [{ type = map, expressions = [\"id * 2 AS twice\"] }] }");
    String edit = "silver.s.schema=\"id INT, m MAP<STRING, INT>, note STRING\"";
    rig.send(json("{'id':1,'note':'a'}"));
    rig.run();
    rig.send(json("{'id':2,'note':'b','m':{'k':1}}", "{'id':3}"));
    rig.run(edit);
    assertThat(rig.faults(edit)).isEmpty();

    rig.lines("UPDATE silver.s SET twice = NULL WHERE id = 3");

    AuditReport report = rig.tables(edit).get(0).audit(rig.context(), AuditPeriod.ALL);
    assertThat(report.faults())
        .singleElement()
        .satisfies(
            fault ->
                assertThat(fault.first())
                    .singleElement()
                    .asString()
                    .contains("\"_kafka_offset\":2", "in twice"));
    assertThat(report.notes()).singleElement().asString().contains("of 1 row ", "not checked");
  }

  @Test
  @TestsRemedy(Remedy.RECORD_HAS_SEVERAL_EVENTS)
  void splittingRejectedRecordsNeedsTheRebuildThatTheRunNames(
      TestSpark spark, @TempDir Path folder) {
    TableRig rig =
        new TableRig(
            spark, folder, SilverTable::new, "silver.s { from = bronze.b, schema = \"id INT\" }");
    String split = "silver.s.split-records=true";
    rig.send(json("{'id':1}", "[{'id':2},{'id':3}]"));
    rig.run();
    assertThat(rig.lines("SELECT _reasons[0] FROM quarantine.s"))
        .singleElement()
        .asString()
        .endsWith("set split-records = true.");
    assertThatThrownBy(() -> rig.run(split)).hasMessageContaining("rebuild");

    rig.tables(split).get(0).reset(rig.context());
    rig.run(split);

    assertThat(rig.lines("SELECT id FROM silver.s")).containsExactly("1", "2", "3");
    assertThat(rig.faults(split)).isEmpty();
  }
}
