package dev.medallion.framework;

import static org.apache.spark.sql.functions.col;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class BaseStreamingJobTest {
  /** Reads the lines of the files in a folder. */
  private record Lines(Path folder) implements DataExtractor {
    @Override
    public String sourceType() {
      return "lines";
    }

    @Override
    public List<Option<?>> options() {
      return List.of();
    }

    @Override
    public Records extract(Settings settings, RunContext context) {
      return new Records(
          context.spark().read().text(folder.toString()), Lineage.start("lines", context));
    }

    @Override
    public Records extractStream(Settings settings, RunContext context) {
      return new Records(
          context.spark().readStream().text(folder.toString()), Lineage.start("lines", context));
    }
  }

  /** A user's job, whole. */
  static class Clicks extends BaseStreamingJob {
    private final Path inbox;

    Clicks(TestSpark spark, Path folder) {
      super("clicks", spark.context(folder));
      this.inbox = folder.resolve("inbox");
    }

    @Override
    protected Source source() {
      return new Source(new Lines(inbox), Settings.of(Map.of()));
    }

    @Override
    protected Target target() {
      return Target.table(context().config().location("clicks"));
    }

    @Override
    protected List<String> partitionColumns() {
      return List.of("page");
    }

    @Override
    protected BatchResult process(Batch batch) {
      return BatchResult.of(batch.rows().select(col("value").as("page"), col("_ingested_at")));
    }
  }

  @Test
  void jobIsPartitionedAndItsRecoveryHookHearsOfTheLastBatch(TestSpark spark, @TempDir Path folder)
      throws IOException {
    List<Optional<Long>> heard = new ArrayList<>();
    for (String trigger : List.of("available-now", "once")) {
      send(folder, "home", trigger);
      Clicks job =
          new Clicks(spark, folder) {
            @Override
            protected Trigger trigger() {
              return Trigger.parse(trigger);
            }

            @Override
            protected void recover(Optional<BatchMark> lastCommitted) {
              heard.add(lastCommitted.map(BatchMark::batchId));
            }
          };
      job.start();
      job.awaitTermination();
    }

    assertThat(heard).containsExactly(Optional.empty(), Optional.of(0L));
    assertThat(Tables.lines(spark.table(folder.resolve("clicks")), "page", "_lineage.sourceSystem"))
        .containsExactly("available-now|lines", "home|lines", "home|lines", "once|lines");
    assertThat(folder.resolve("clicks/page=home")).isDirectory();
  }

  @Test
  void continuousJobRunsUntilItIsStopped(TestSpark spark, @TempDir Path folder) throws IOException {
    Clicks job =
        new Clicks(spark, folder) {
          @Override
          protected Trigger trigger() {
            return Trigger.parse("continuous");
          }
        };
    send(folder, "home");
    job.start();
    send(folder, "cart");
    await().atMost(Duration.ofMinutes(1)).until(() -> job.status().count("written") == 2);

    job.stop();
    job.awaitTermination();

    assertThat(job.status().state()).isEqualTo(JobStatus.State.STOPPED);
    assertThat(job.context().spark().streams().active()).isEmpty();
  }

  @Test
  void subclassCannotWriteTheBatchItself(TestSpark spark, @TempDir Path folder) throws IOException {
    send(folder, "home");
    Clicks job =
        new Clicks(spark, folder) {
          @Override
          protected BatchResult process(Batch batch) {
            batch
                .rows()
                .write()
                .format("delta")
                .mode("append")
                .save(folder.resolve("clicks").toString());
            return super.process(batch);
          }
        };
    job.start();

    assertThatThrownBy(job::awaitTermination).hasMessageContaining("writes a table in process()");
    assertThat(new ManagedTable(spark.session(), folder.resolve("clicks").toString()).id())
        .isEmpty();
  }

  private static void send(Path folder, String... lines) throws IOException {
    Path file = Files.write(Files.createTempFile(folder, "clicks", ".txt"), List.of(lines));
    Files.move(file, Files.createDirectories(folder.resolve("inbox")).resolve(file.getFileName()));
  }
}
