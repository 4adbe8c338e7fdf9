package dev.medallion.pipeline.internal.history;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.medallion.framework.Engine;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.HistoryEvent.Type;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class HistoryStoreTest {
  @TempDir private Path storage;
  private RunContext context;

  @BeforeEach
  void start(TestSpark spark) {
    context =
        RunContext.start(
            ExecutionContext.of(spark.session(), PipelineConfig.of("test", storage.toString())));
  }

  @Test
  void batchesOfOneJobAndMinuteBecomeOneRow() {
    HistoryWriter.record(
        context,
        "run",
        List.of(
            batch("a", "10:00:05", 1),
            batch("b", "10:00:06", 20),
            batch("a", "10:00:55", 300),
            batch("a", "10:01:00", 4000)));

    assertThat(read().events())
        .filteredOn(event -> event.type() == Type.BATCH)
        .map(event -> event.job() + " " + event.counts() + " " + event.duration().toMillis())
        .containsExactly(
            "b {batches=1, read=20} 250",
            "a {batches=2, read=301} 500",
            "a {batches=1, read=4000} 250");
  }

  @Test
  void runWithoutAnEndIsKilledOnceItNoLongerHoldsTheLock() {
    try (WriterLock ignored = WriterLock.ofPipeline(context)) {
      HistoryWriter.record(context, "run", List.of(HistoryEvent.of(Type.RUN_STARTED, "", "")));
      assertThat(read().events()).map(HistoryEvent::type).containsExactly(Type.RUN_STARTED);
    }

    assertThat(read().events())
        .map(HistoryEvent::type)
        .containsExactly(Type.RUN_STARTED, Type.RUN_KILLED);
  }

  @Test
  void longRunSpreadsOverFilesAndLosesNothing() throws IOException {
    try (HistoryWriter writer = new HistoryWriter(context, "run")) {
      for (int round = 0; round < 7; round++) {
        writer.submit(() -> IntStream.range(0, 100).mapToObj(n -> rebuilt("t" + n)).toList());
      }
    }

    assertThat(files()).hasSize(3);
    assertThat(read().events()).hasSize(700);
  }

  @Test
  void eventsWaitWhileTheFolderCannotBeWritten() throws IOException {
    Path obstacle = Files.writeString(storage.resolve("history"), "not a folder");
    try (HistoryWriter writer = new HistoryWriter(context, "run")) {
      writer.submit(() -> List.of(rebuilt("first")));
      writer.submit(() -> List.of(rebuilt("deleted " + obstacle.toFile().delete())));
    }

    assertThat(read().events()).map(HistoryEvent::job).containsExactly("first", "deleted true");
  }

  @Test
  void damagedLinesAndLaterFormatsAreSkippedAndKept() throws IOException {
    HistoryWriter.record(context, "rebuild", List.of(rebuilt("kept")));
    Path own = files().get(0);
    Path later = Files.copy(own, Path.of(own.toString().replace(".v1.", ".v2.")));
    Files.setLastModifiedTime(later, FileTime.fromMillis(0));
    Files.writeString(
        own,
        "{\"time\":\"2026-01-01T00:00:00Z\",\"event\":\"new-kind\"}\n\n{\"event\":\"batch\"}\n{\"ti",
        StandardOpenOption.APPEND);

    HistoryWriter.record(context, "rebuild", List.of(rebuilt("next")));

    assertThat(read().events()).map(HistoryEvent::job).containsExactly("kept", "next");
    assertThat(later).exists();
  }

  @Test
  void fileThatAKillLeftHalfWrittenIsNotReadAndExpires() throws IOException {
    HistoryWriter.record(context, "rebuild", List.of(rebuilt("whole")));
    Path own = files().get(0);
    Path draft = Files.copy(own, own.resolveSibling("." + own.getFileName() + ".tmp"));
    assertThat(read().events()).map(HistoryEvent::job).containsExactly("whole");

    Files.setLastModifiedTime(draft, FileTime.fromMillis(0));
    HistoryWriter.record(context, "rebuild", List.of(rebuilt("next")));
    assertThat(draft).doesNotExist();
  }

  @Test
  void messageIsBoundedAndStaysOnItsLine() {
    String message = "a\n\"b\u2028".repeat(HistoryEvent.LONGEST_TEXT);
    HistoryWriter.record(context, "run", List.of(HistoryEvent.of(Type.JOB_FAILED, "a", message)));

    assertThat(read().events().get(0).message())
        .hasSize(HistoryEvent.LONGEST_TEXT)
        .startsWith("a\n\"b\u2028");
  }

  @Test
  void runRecordsAStallOnceAndOnlyItsLatestHeartbeat() {
    JobSpec job =
        PipelineGraph.open(
                ExecutionContext.of(
                    context.spark(),
                    PipelineConfig.of(
                        Settings.parse(
                            """
                            pipeline = test, storage = "%s"
                            bronze.b.source { type = file, path = "%<s/in", format = json }"""
                                .formatted(storage)))))
            .job("bronze.b");
    AtomicInteger looks = new AtomicInteger();
    Duration often = Duration.ofMillis(10);
    RunRecorder run = new RunRecorder(context, "run", List.of(job), often, often);
    run.follow(
        job,
        () ->
            new JobStatus(
                job.name(),
                JobStatus.State.RUNNING,
                0,
                Map.of(),
                OptionalLong.empty(),
                looks.incrementAndGet() > 1 ? Optional.of("It hangs.") : Optional.empty()),
        () -> new Engine.JobActivity(Duration.ZERO, Optional.empty()));
    await().atMost(Duration.ofMinutes(1)).until(() -> looks.get() > 5);
    run.ended(Optional.empty());

    assertThat(read().events())
        .map(HistoryEvent::type)
        .containsExactlyInAnyOrder(
            Type.RUN_STARTED, Type.JOB_STALLED, Type.RUN_ALIVE, Type.RUN_STOPPED);
  }

  @Test
  void oldestFilesGoByAgeByNumberAndBySize() throws IOException {
    HistoryFolder folder = HistoryFolder.of(context).orElseThrow();
    for (int days : List.of(31, 4, 3, 2, 1)) {
      String name = HistoryFolder.newName();
      folder.write(name, List.of(rebuilt("aged " + days)));
      Files.setLastModifiedTime(
          storage.resolve("history").resolve(name),
          FileTime.from(Instant.now().minus(Duration.ofDays(days))));
    }

    HistoryWriter.record(context, "rebuild", List.of(rebuilt("new")));
    assertThat(read().events()).map(HistoryEvent::job).hasSize(5).doesNotContain("aged 31");
    folder.prune(Duration.ofDays(30), 3, Long.MAX_VALUE);
    assertThat(read().events()).map(HistoryEvent::job).containsOnly("aged 2", "aged 1", "new");
    folder.prune(Duration.ofDays(30), 3, 1);
    assertThat(read().events()).map(HistoryEvent::job).containsExactly("new");
  }

  @Test
  void goodRunsDoNotPushAFailureOutOfSight() {
    HistoryEvent failure = HistoryEvent.of(Type.JOB_FAILED, "a", "");
    Stream<HistoryEvent> runs =
        IntStream.range(0, 50).mapToObj(n -> HistoryEvent.of(Type.RUN_FINISHED, "", "run " + n));

    assertThat(new History(Stream.concat(Stream.of(failure), runs).toList()).highlights(3))
        .map(HistoryEvent::message)
        .containsExactly("", "run 48", "run 49");
  }

  private History read() {
    return new HistoryReader(context).since(Instant.EPOCH);
  }

  private List<Path> files() throws IOException {
    try (Stream<Path> all = Files.list(storage.resolve("history"))) {
      return all.filter(file -> file.toString().endsWith(".jsonl")).toList();
    }
  }

  private static HistoryEvent rebuilt(String job) {
    return HistoryEvent.of(Type.REBUILT, job, "");
  }

  private static HistoryEvent batch(String job, String time, long read) {
    return new HistoryEvent(
        Instant.parse("2026-01-01T" + time + "Z"),
        Type.BATCH,
        "",
        "",
        job,
        "",
        "",
        Map.of("batches", 1L, "read", read),
        Duration.ofMillis(250));
  }
}
