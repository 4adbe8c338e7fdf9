package dev.medallion.silver.internal;

import static dev.medallion.testkit.internal.TableRig.json;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import dev.medallion.testkit.internal.TableRig;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class SilverRulesTest {
  @Test
  void rulesWarnRejectAndCountOnInputAndOutputWhileTheSchemaGrows(
      TestSpark spark, @TempDir Path folder) {
    TableRig rig =
        new TableRig(
            spark,
            folder,
            SilverTable::new,
            """
        silver.people {
          from = bronze.b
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
        """);
    rig.send(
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

    rig.send(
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
  void failAndMaxRejectedStopTheJobBeforeItCommits(TestSpark spark, @TempDir Path folder) {
    TableRig rig =
        new TableRig(
            spark,
            folder,
            SilverTable::new,
            "silver.s { from = bronze.b, schema = \"n INT\", rules.sign { type = range, columns = n, min = 0 } }");
    rig.send(json("{'n':1}", "{'n':-1}"));

    assertThatThrownBy(() -> rig.run("silver.s.on-failure=fail"))
        .hasMessageContainingAll("silver.s: ", "\"_kafka_offset\":1", "sign: n is -1, below 0");
    assertThatThrownBy(() -> rig.run("silver.s.max-rejected=49%"))
        .hasMessageContaining("1 of 2 records in a batch were rejected");
    rig.run("silver.s.on-failure=warn");

    assertThat(rig.lines("SELECT n, _warnings, (SELECT count(*) FROM quarantine.s) FROM silver.s"))
        .containsExactly("-1|[sign: n is -1, below 0]|0", "1|null|0");
  }

  @Test
  void firstArrivalGoesByOffsetWithinAPartitionAndByTimeBetweenThem(
      TestSpark spark, @TempDir Path folder) {
    TableRig rig =
        new TableRig(
            spark,
            folder,
            SilverTable::new,
            "silver.s { from = bronze.b, format = csv, schema = \"id INT, copy STRING\", dedupe.key = id }");
    rig.send(
        List.of(
            new TableRig.Message(0, 100, "1,first"),
            new TableRig.Message(0, 91, "1,second"),
            new TableRig.Message(0, 109, "2,second"),
            new TableRig.Message(1, 100, "2,first")));

    rig.run();

    assertThat(rig.lines("SELECT id, copy FROM silver.s")).containsExactly("1|first", "2|first");
  }
}
