package dev.medallion.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import dev.medallion.pipeline.internal.operations.Replay;
import dev.medallion.pipeline.internal.operations.Trace;
import dev.medallion.silver.internal.replay.QuarantineReplay;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class ReplayTest {
  private static final String MENDED = "silver.s.rules.small.max=1000";

  @Test
  void replayThatIsKilledBetweenItsCommitsAndRepeatedBringsEachRecordOnce(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    String topic = kafka.newTopic(1);
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        bronze.b.source = %s
        silver.s { from = bronze.b, format = csv, schema = "id INT, n INT", dedupe.key = id, rules.small { type = range, columns = n, max = 10 } }
        gold.g { from = silver.s, aggregates = ["sum(n) AS total"] }
        """
                .formatted(TestPipeline.kafka(kafka, topic)));
    kafka.send(topic, "1,1", "2,20", "2,40", "1,80", "3,160", "4,5000", "5,x");
    rig.run();
    String[] strict = {MENDED, "silver.s.max-rejected=0"};

    assertThat(replay(rig, null, strict).preview())
        .containsAllEntriesOf(Map.of("read", 6L, "kept", 2L, "duplicate", 2L, "rejected", 2L));
    PipelineGraph killed = rig.graph(strict);
    try (WriterLock ignored = WriterLock.ofPipeline(killed.context())) {
      new QuarantineReplay(killed.filledSilver("silver.s"), Optional.empty(), killed.context())
          .commit();
    }
    rig.takeBackLastCommit("silver/s");
    assertThat(rig.faults()).isEmpty();

    replay(rig, "id = 3", strict).run(counts -> assertThat(counts).containsEntry("read", 1L));
    assertThat(rig.lines("SELECT total FROM gold.g")).containsExactly("161");
    replay(rig, null, strict).run(counts -> assertThat(counts).containsEntry("read", 5L));
    replay(rig, null, strict).run(counts -> assertThat(counts).containsEntry("read", 2L));
    assertThat(rig.history(HistoryEvent.Type.REPLAYED))
        .satisfiesExactly(
            event -> assertThat(event).contains("silver.s: ", "read=1", "kept=1"),
            event -> assertThat(event).contains("read=5"),
            event -> assertThat(event).contains("read=2", "rejected=2"));
    kafka.send(topic, "2,2", "6,600");
    rig.run(MENDED);

    assertThat(rig.lines("SELECT total FROM gold.g")).containsExactly("781");
    assertThat(
            rig.lines(
                "SELECT _kafka_offset, _disposition, _reasons[0] LIKE '%1000' FROM quarantine.s"))
        .containsExactly(
            "2|duplicate|false",
            "3|duplicate|false",
            "5|rejected|true",
            "6|rejected|false",
            "7|duplicate|false");
    assertThat(rig.faults()).isEmpty();

    Trace.RecordTrace unreadable =
        new Trace(rig.graph(), "silver.s").find("id = 5", 10).traces().get(0);
    assertThat(unreadable.payload()).isEqualTo("5,x".getBytes(UTF_8));
    assertThat(unreadable.reasons().get(0)).contains("n", "x");
    assertThat(new Trace(rig.graph(), "silver.s").find("id = 2", 10).traces())
        .extracting(way -> way.verdict() + " " + way.gold())
        .containsExactly("kept {gold.g=[[781]]}", "duplicate {}", "duplicate {}");
  }

  private static Replay replay(TestPipeline rig, String condition, String... overrides) {
    return new Replay(rig.graph(overrides), "silver.s", Optional.ofNullable(condition));
  }
}
