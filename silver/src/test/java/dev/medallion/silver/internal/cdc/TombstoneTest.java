package dev.medallion.silver.internal.cdc;

import static dev.medallion.testkit.internal.TableRig.json;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.internal.Remedy;
import dev.medallion.silver.internal.SilverTable;
import dev.medallion.silver.internal.replay.QuarantineReplay;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import dev.medallion.testkit.internal.TableRig;
import dev.medallion.testkit.internal.TestsRemedy;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class TombstoneTest {
  @Test
  void aTombstoneDeletesTheRowThatItsKeyNamesInAnyForm(TestSpark spark, @TempDir Path folder) {
    TableRig rig =
        new TableRig(
            spark,
            folder,
            SilverTable::new,
            """
        silver.s { from = bronze.b, schema = "id INT, v INT", changes { key = id, order-by = v } }
        silver.raw { from = bronze.b, schema = "id INT, v INT", changes { key = _raw_key, delete-when = "_raw_value IS NULL" } }
        """);
    byte[] integer = {0, 0, 0, 3};
    String wrapped = "{'schema':{'type':'int32'},'payload':4}";
    rig.send(
        List.of(
            keyed("{'id':1}", "{'v':1}"),
            keyed("2", "{'id':2,'v':1}"),
            new TableRig.Message(0, 0, integer, "{\"id\":3,\"v\":1}"),
            keyed(wrapped, "{'id':4,'v':1}"),
            keyed("5", "{'id':5,'v':1}"),
            keyed("2", null)));
    rig.run();
    rig.send(
        List.of(
            keyed("{'id':1}", null),
            new TableRig.Message(0, 0, integer, null),
            keyed(wrapped, null),
            keyed("2", "{'id':2,'v':2}"),
            keyed("9", null),
            keyed("nine", null),
            new TableRig.Message(0, 0, null)));

    rig.run();

    assertThat(rig.lines("SELECT id, v FROM silver.s")).containsExactly("2|2", "5|1");
    assertThat(rig.lines("SELECT string(_raw_key), v FROM silver.raw"))
        .containsExactly("2|2", "5|1");
    assertThat(
            rig.lines(
                "SELECT _kafka_offset - 5, _disposition FROM quarantine.s WHERE _kafka_offset > 4"))
        .containsExactly(
            "0|deleted",
            "1|deleted",
            "2|deleted",
            "3|deleted",
            "5|tombstone",
            "6|rejected",
            "7|tombstone");
    assertThat(rig.faults()).isEmpty();
  }

  @Test
  @TestsRemedy({Remedy.TOMBSTONE_MAY_HIT_ANOTHER_ROW, Remedy.TOMBSTONE_NAMES_NO_ROW})
  void aTombstoneIsRejectedWhereTheTopicIsKeyedOtherwiseUntilTheUserDecides(
      TestSpark spark, @TempDir Path folder) {
    TableRig rig =
        new TableRig(
            spark,
            folder,
            SilverTable::new,
            "silver.s { from = bronze.b, schema = \"id INT\", changes.key = id }");
    rig.send(List.of(keyed("2", "{'id':1}"), keyed("2", "{'id':2}")));
    rig.run();
    rig.send(List.of(keyed("2", null)));

    assertThat(rig.run().get("silver.s").counts()).containsEntry("rejected", 1L);
    assertThat(rig.lines("SELECT id FROM silver.s")).containsExactly("1", "2");
    assertThat(rig.lines("SELECT _reasons[0] FROM quarantine.s"))
        .singleElement()
        .asString()
        .contains(
            "set changes.tombstones = delete and run `medallion replay FILE silver.s`",
            "set changes.key = [_raw_key] and run `medallion rebuild FILE silver.s`");

    new QuarantineReplay(
            (SilverTable) rig.tables("silver.s.changes.tombstones=delete").get(0),
            Optional.empty(),
            rig.context())
        .commit();

    assertThat(rig.lines("SELECT id FROM silver.s")).containsExactly("1");
    assertThat(rig.faults()).isEmpty();

    String byRawKey = "silver.s.changes.key=[_raw_key]";
    rig.send(List.of(keyed("x", "{'id':3}")));
    rig.tables(byRawKey).get(0).reset(rig.context());
    rig.run(byRawKey);

    assertThat(rig.lines("SELECT id FROM silver.s")).containsExactly("3");
    assertThat(rig.faults(byRawKey)).isEmpty();
  }

  static TableRig.Message keyed(String key, String value) {
    return new TableRig.Message(0, 0, json(key)[0].getBytes(UTF_8), json(value, "")[0]);
  }
}
