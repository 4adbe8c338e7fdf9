package dev.medallion.cli.output;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.pipeline.internal.history.History;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class HistorySummaryTest {
  @Test
  void totalsFollowTheOrderOfThePipelineWhicheverJobCommittedFirst() {
    History history =
        new History(
            Stream.of("silver.removed", "gold.a", "bronze.a")
                .map(HistorySummaryTest::batch)
                .toList());

    HistorySummary summary =
        new HistorySummary(
            history, Instant.EPOCH, ZoneOffset.UTC, List.of("bronze.a", "silver.idle", "gold.a"));

    assertThat(summary.toString())
        .containsSubsequence("bronze.a", "gold.a", "silver.removed")
        .containsOnlyOnce("gold.a")
        .doesNotContain("silver.idle");
  }

  private static HistoryEvent batch(String job) {
    return new HistoryEvent(
        Instant.EPOCH,
        HistoryEvent.Type.BATCH,
        "1",
        "run",
        job,
        "",
        "",
        Map.of(HistoryEvent.BATCHES, 1L),
        Duration.ZERO);
  }
}
