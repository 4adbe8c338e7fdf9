package dev.medallion.gold.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.framework.JobStatus;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import dev.medallion.testkit.internal.TableRig;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class WatermarkTest {
  private static TableRig rig;
  private static Map<String, JobStatus> second;

  @BeforeAll
  static void backfillOutOfOrderWithOneRecordFrom2099(TestSpark spark, @TempDir Path folder)
      throws IOException {
    rig =
        new TableRig(
            spark,
            folder,
            GoldTable::new,
            """
        gold.exact { from = silver.s, window { type = tumbling, duration = 1h }, aggregates = ["sum(n) AS total", "count(*) AS records"] }
        gold.closed = ${gold.exact} { watermark = 10m }
        gold.updated = ${gold.closed} { output-mode = update, state-store = rocksdb }
        gold.whole = ${gold.closed} { output-mode = complete }
        """);
    rig.append(
        "silver.s",
        spark.rows(
            "at TIMESTAMP, n INT",
            "'2024-01-01 10:30:00', 1",
            "'2099-01-01 00:00:00', 2",
            "'2024-01-01 11:30:00', 4"));
    rig.run();
    // As if the process had died after this commit to the table: the batch must be read again, for
    // its state.
    Files.delete(folder.resolve("checkpoints/gold.updated/stream/commits/1"));
    rig.append(
        "silver.s",
        spark.rows(
            "at TIMESTAMP, n INT",
            "'2024-01-01 10:45:00', 8",
            "'2024-01-01 11:05:00', 16",
            "'2024-01-01 12:30:00', 32"));
    second = rig.run();
  }

  @Test
  void exactAndCompleteModesLoseNothing() {
    assertThat(totals("exact"))
        .containsExactly(
            "2024-01-01 10:00:00|9",
            "2024-01-01 11:00:00|20",
            "2024-01-01 12:00:00|32",
            "2099-01-01 00:00:00|2");
    assertThat(totals("whole")).isEqualTo(totals("exact"));
  }

  @Test
  void appendModeWritesAWindowWhenItClosesAndTheFutureClosesNone() {
    assertThat(totals("closed")).containsExactly("2024-01-01 10:00:00|1", "2024-01-01 11:00:00|20");
  }

  @Test
  void updateModeKeepsItsStateAcrossRunsAndAReplayedBatch() {
    assertThat(totals("updated"))
        .containsExactly(
            "2024-01-01 10:00:00|1", "2024-01-01 11:00:00|20", "2024-01-01 12:00:00|32");
  }

  @Test
  void auditAllowsForTheRowsThatAreLeftOut() {
    assertThat(rig.faults()).isEmpty();
  }

  @Test
  void rowsThatAreLeftOutAreCountedAndCanBeFound() {
    assertThat(second.get("gold.closed").count("late")).isEqualTo(1);
    assertThat(
            rig.lines(
                "SELECT l._disposition, s.n FROM late.closed l JOIN silver.s s USING (_kafka_offset)"))
        .containsExactly("future|2", "late|8");
  }

  @Test
  void aggregatesOfOneTypeThatSwapPlacesAreNoticedBeforeTheFirstWrite() {
    assertThatThrownBy(
            () -> rig.run("gold.closed.aggregates=[\"count(*) AS records\", \"sum(n) AS total\"]"))
        .hasMessageContainingAll(
            "gold.closed: ", "the order of columns", "medallion rebuild FILE gold.closed");
  }

  private static List<String> totals(String table) {
    return rig.lines("SELECT window_start, total FROM gold." + table);
  }
}
