package dev.medallion.silver.internal.cdc;

import static dev.medallion.silver.internal.cdc.TombstoneTest.keyed;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.internal.Remedy;
import dev.medallion.silver.internal.SilverTable;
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

/** Changes whose log position alone would put them in the wrong place. */
@ExtendWith(SharedResources.class)
class DebeziumOrderTest {
  private static final String TABLE =
      "silver.s { from = bronze.b, format = debezium-json, schema = \"id INT, body STRING\", changes.key = id }";
  private static final String UNCHANGED = "__debezium_unavailable_value";

  private long clock;

  @Test
  void aTransactionThatWasOpenDuringTheSnapshotAndAnOrphanedTombstoneApply(
      TestSpark spark, @TempDir Path folder) {
    TableRig rig = new TableRig(spark, folder, SilverTable::new, TABLE);
    TableRig.Message beforeSnapshot = postgres("u", 100, 3, "stale");
    TableRig.Message delete = postgres("d", 510, 5, "");
    TableRig.Message again = postgres("c", 520, 5, "again");
    rig.send(
        List.of(
            postgres("r", 500, 1, "read"),
            postgres("r", 500, 2, "read"),
            postgres("r", 500, 3, "read"),
            postgres("r", 500, 4, "read"),
            delete,
            keyed("{'id':5}", null),
            again));
    rig.run();
    rig.send(
        List.of(
            postgres("u", 400, 1, "open"),
            postgres("d", 410, 2, ""),
            keyed("{'id':2}", null),
            beforeSnapshot,
            keyed("{'id':4}", null),
            delete,
            keyed("{'id':5}", null),
            again));

    rig.run();

    assertThat(rig.lines("SELECT id, body FROM silver.s"))
        .containsExactly("1|open", "3|read", "5|again");
    assertThat(rig.lines("SELECT _kafka_offset FROM quarantine.s WHERE _disposition = 'tombstone'"))
        .containsExactlyInAnyOrder("5", "9", "13");
    assertThat(rig.faults()).isEmpty();
  }

  @Test
  void aChangedKeyKeepsItsUnchangedValuesWhicheverHalfArrivesFirst(
      TestSpark spark, @TempDir Path folder) {
    TableRig rig = new TableRig(spark, folder, SilverTable::new, TABLE);
    List<TableRig.Message> inserts =
        List.of(postgres("c", 1, 1, "one"), postgres("c", 2, 2, "two"));
    TableRig.Message late = postgres("d", 3, 2, "");
    rig.send(
        Stream.concat(
                inserts.stream(),
                Stream.of(postgres("c", 3, 20, UNCHANGED), postgres("u", 4, 20, UNCHANGED)))
            .toList());
    rig.run();
    rig.send(
        List.of(
            late,
            postgres("d", 5, 1, ""),
            postgres("c", 5, 10, UNCHANGED),
            postgres("d", 6, 10, ""),
            postgres("c", 6, 2, UNCHANGED)));

    rig.run();

    assertThat(rig.lines("SELECT id, body FROM silver.s"))
        .containsExactlyInAnyOrder("2|one", "20|two");
    assertThat(rig.faults()).isEmpty();
  }

  @Test
  @TestsRemedy(Remedy.LOG_POSITION_WENT_BACK)
  void changesAfterAFailoverWinThoughTheirPositionsAreLower(TestSpark spark, @TempDir Path folder) {
    TableRig rig = new TableRig(spark, folder, SilverTable::new, TABLE);
    TableRig.Message truncation = mysql("t", 1, 50, 4, 0, "");
    TableRig.Message delayed = mysql("u", 1, 50, 10, 3, "delayed");
    rig.send(
        List.of(
            truncation,
            mysql("c", 1, 50, 20, 1, "old"),
            mysql("c", 1, 50, 30, 2, "old"),
            mysql("u", 1, 50, 40, 3, "old")));
    rig.run();
    rig.send(
        List.of(
            mysql("u", 2, 1, 10, 1, "new"),
            mysql("u", 2, 1, 20, 1, "newer"),
            mysql("d", 2, 1, 30, 2, ""),
            mysql("c", 2, 1, 40, 4, "new"),
            delayed));

    rig.run();

    assertThat(rig.lines("SELECT id, body FROM silver.s"))
        .containsExactly("1|newer", "3|old", "4|new");
    assertThat(rig.faults()).isEmpty();

    String resnapshot = "silver.s.from=bronze.c";
    rig.append(
        "bronze.c",
        spark.rows("_raw_value BINARY", "'" + mysql("r", 0, 1, 50, 4, "new").value() + "'"));
    rig.tables(resnapshot).get(0).reset(rig.context());
    rig.run(resnapshot);

    assertThat(rig.lines("SELECT id, body FROM silver.s")).containsExactly("4|new");
    assertThat(rig.faults(resnapshot)).isEmpty();
  }

  private TableRig.Message postgres(String op, int lsn, int id, String body) {
    return event(op, "'lsn':" + lsn, id, body);
  }

  private TableRig.Message mysql(
      String op, int server, int file, int position, int id, String body) {
    return event(
        op,
        "'server_id':%d,'file':'bin.%06d','pos':%d".formatted(server, file, position),
        id,
        body);
  }

  /** Events are committed and sent in the order in which they are made. */
  private TableRig.Message event(String op, String position, int id, String body) {
    clock += 1000;
    return keyed(
        "{'id':" + id + "}",
        "{'op':'%s','%s':{'id':%d,'body':'%s'},'source':{%s,'ts_ms':%d},'ts_ms':%d}"
            .formatted(
                op, op.equals("d") ? "before" : "after", id, body, position, clock, clock + 1));
  }
}
