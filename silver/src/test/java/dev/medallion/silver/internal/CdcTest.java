package dev.medallion.silver.internal;

import static dev.medallion.testkit.internal.TableRig.json;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import dev.medallion.testkit.internal.TableRig;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class CdcTest {
  private static final String UNAVAILABLE = "__debezium_unavailable_value";
  private static final String BALANCE =
      "SELECT (SELECT count(*) FROM bronze.b), count(*), count(DISTINCT _kafka_offset) FROM (SELECT _kafka_offset FROM silver.%1$s UNION ALL SELECT _kafka_offset FROM quarantine.%1$s)";
  private static final String TABLES =
      """
      silver.latest {
        from = bronze.b
        format = debezium-json
        schema = "id INT, n INT, body STRING"
        rules.filled { type = not-null, columns = [n, body] }
        changes.key = id
      }
      """;

  @Test
  void anyOrderAndBatchingGivesWhatApplyingTheLogInOrderGives(
      TestSpark spark, @TempDir Path folder) {
    Random random = new Random(11);
    Map<Integer, String[]> model = new HashMap<>();
    List<String[]> versions = new ArrayList<>();
    List<String> events = new ArrayList<>();
    for (int lsn = 1; lsn <= 300; lsn++) {
      int id = random.nextInt(25);
      String[] before = model.get(id);
      List<Integer> ended =
          lsn == 120 ? List.copyOf(model.keySet()) : before == null ? List.of() : List.of(id);
      String at = String.valueOf(lsn);
      ended.forEach(each -> model.remove(each)[4] = at);
      if (lsn == 120 || (before != null && random.nextInt(4) == 0)) {
        events.add(lsn == 120 ? event(lsn, "t", "null", "null") : delete(lsn, id));
      } else {
        boolean unchanged = before != null && random.nextBoolean();
        model.put(
            id,
            new String[] {
              String.valueOf(id), at, unchanged ? before[2] : "body" + lsn, at, "null"
            });
        versions.add(model.get(id));
        events.add(upsert(lsn, id, lsn, unchanged ? UNAVAILABLE : "body" + lsn));
      }
    }
    events.addAll(List.copyOf(events.subList(100, 160)));
    Collections.shuffle(events, random);
    TableRig rig =
        new TableRig(
            spark,
            folder,
            SilverTable::new,
            TABLES + "silver.history = ${silver.latest} { changes.keep = history }");

    for (List<String> batch :
        List.of(events.subList(0, 60), events.subList(60, 290), events.subList(290, 360))) {
      rig.send(batch.toArray(String[]::new));
      rig.run();
    }

    assertThat(rig.lines("SELECT id, n, body FROM silver.latest"))
        .containsExactlyInAnyOrderElementsOf(
            model.values().stream().map(row -> row[0] + "|" + row[1] + "|" + row[2]).toList());
    assertThat(
            rig.lines(
                "SELECT id, n, body, unix_millis(_valid_from), unix_millis(_valid_to) FROM silver.history"))
        .containsExactlyInAnyOrderElementsOf(
            versions.stream()
                .map(
                    row -> String.join("|", row[0], row[1], row[2], millis(row[3]), millis(row[4])))
                .toList());
    assertThat(rig.lines(BALANCE.formatted("latest"))).containsExactly("360|360|360");
    assertThat(rig.lines(BALANCE.formatted("history"))).containsExactly("360|360|360");
  }

  @Test
  void otherFeedsAreOrderedByAColumn(TestSpark spark, @TempDir Path folder) {
    TableRig rig =
        new TableRig(
            spark,
            folder,
            SilverTable::new,
            "silver.s { from = bronze.b, format = csv, schema = \"id INT, version INT, name STRING, erased BOOLEAN\", changes { key = id, order-by = version, delete-when = erased } }");
    rig.send("1,2,new,", "1,1,old,", "2,2,,true", "2,1,gone,", "1,2,new,");

    assertThat(rig.run().get("silver.s").counts())
        .contains(
            entry("kept", 1L),
            entry("superseded", 2L),
            entry("deleted", 1L),
            entry("duplicate", 1L));
    assertThat(rig.lines("SELECT id, name FROM silver.s")).containsExactly("1|new");
  }

  /** Ten changes share each timestamp, so that only the log position can order them. */
  private static String millis(String lsn) {
    return lsn.equals("null") ? lsn : String.valueOf(1000 + Integer.parseInt(lsn) / 10);
  }

  private static String upsert(int lsn, int id, int n, String body) {
    return event(lsn, "u", "null", "{'id':%d,'n':%d,'body':'%s'}".formatted(id, n, body));
  }

  private static String delete(int lsn, int id) {
    return event(lsn, "d", "{'id':%d}".formatted(id), "null");
  }

  private static String event(int lsn, String op, String before, String after) {
    return json(
        "{'op':'%s','before':%s,'after':%s,'source':{'connector':'postgresql','lsn':%d,'ts_ms':%s}}"
            .formatted(op, before, after, lsn, millis(String.valueOf(lsn))))[0];
  }
}
