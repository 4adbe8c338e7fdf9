package dev.medallion.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.not;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.Batch;
import dev.medallion.framework.BatchResult;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.Target;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.pipeline.internal.operations.Rebuild;
import dev.medallion.pipeline.internal.operations.Recovery;
import dev.medallion.pipeline.internal.status.PipelineStatus;
import dev.medallion.pipeline.internal.status.StoredJobStatus;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class UserJobTest {
  /**
   * Records are {@code id:balance}; {@code id:} closes an account. It uses the public API alone.
   */
  public static class Accounts extends BaseStreamingJob {
    private final Settings settings;

    public Accounts(String name, RunContext context, Settings settings) {
      super(name, context);
      this.settings = settings;
    }

    @Override
    protected Source source() {
      return Source.of(settings.get(Option.section("source")), context().config());
    }

    @Override
    protected Target target() {
      PipelineConfig config = context().config();
      return settings
          .find(Option.section("sink"))
          .map(sink -> Target.sink(Sink.of(sink, config)))
          .orElseGet(() -> Target.table(config.location(name())))
          .withQuarantine(config.location(name().replace("jobs", "quarantine")));
    }

    @Override
    protected BatchResult process(Batch batch) {
      Dataset<Row> rows = batch.rows().selectExpr("CAST(_raw_value AS STRING) AS text");
      Column valid = col("text").rlike("^\\w+:\\d*$");
      Dataset<Row> changes =
          rows.where(valid)
              .selectExpr(
                  "split(text, ':')[0] AS id",
                  "try_cast(split(text, ':')[1] AS INT) AS balance",
                  "endswith(text, ':') AS _deleted");
      return BatchResult.upsert(changes, "id")
          .setAside(rows.where(not(valid)), lit("not id:balance"));
    }
  }

  /** Each record names an account to remove. */
  public static final class Closures extends Accounts {
    public Closures(String name, RunContext context, Settings settings) {
      super(name, context, settings);
    }

    @Override
    protected BatchResult process(Batch batch) {
      Dataset<Row> ids = batch.rows().selectExpr("CAST(_raw_value AS STRING) AS id");
      return batch.mark().batchId() == 0
          ? BatchResult.of(ids.withColumn("balance", lit(1)))
          : BatchResult.delete(ids);
    }
  }

  /** Appends each record of a topic. */
  static class Clicks extends BaseStreamingJob {
    private final Source topic;

    Clicks(ExecutionContext context, String servers, String topic) {
      super("clicks", RunContext.start(context));
      this.topic = Source.kafka(servers, topic);
    }

    @Override
    protected Source source() {
      return topic;
    }

    @Override
    protected Target target() {
      return Target.table(context().config().location("clicks"));
    }

    @Override
    protected BatchResult process(Batch batch) {
      return BatchResult.of(
          batch.rows().select(col("_raw_value").cast("string").as("page"), col("_ingested_at")));
    }
  }

  private static String job(String name, Class<?> type, String source, String more) {
    return "jobs.%s { class = \"%s\", settings { source = %s, %s } }\n"
        .formatted(name, type.getName(), source, more);
  }

  @Test
  void upsertIsExactAfterACrashOnEitherSideOfItsCommitAndAfterALostCheckpoint(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    String topic = kafka.newTopic(1);
    TestPipeline pipeline =
        TestPipeline.of(
            spark, folder, job("accounts", Accounts.class, TestPipeline.kafka(kafka, topic), ""));
    kafka.send(topic, "a:1", "b:2", "a:3", "junk", "c:4");
    assertThat(pipeline.run().get("jobs.accounts").counts())
        .containsEntry("read", 5L)
        .containsEntry("rejected", 1L)
        .containsEntry("written", 3L);

    kafka.send(topic, "b:", "c:", "c:5", "more junk");
    pipeline.run();
    pipeline.delete("checkpoints/jobs.accounts/stream/commits/1");
    pipeline.takeBackLastCommit("jobs/accounts");
    pipeline.run();
    pipeline.delete("checkpoints/jobs.accounts/stream/commits/1");
    pipeline.run();

    pipeline.delete("checkpoints");
    kafka.send(topic, "d:6");
    assertThatThrownBy(pipeline::run).hasMessageContaining("medallion recover");
    assertThat(PipelineStatus.of(pipeline.graph()).jobs().get(0).state())
        .isEqualTo(StoredJobStatus.State.NEEDS_RECOVER);
    new Recovery(pipeline.graph(), Recovery.Loss.REFUSE).run();
    pipeline.run();

    assertThat(pipeline.lines("SELECT id, balance FROM jobs.accounts"))
        .containsExactly("a|3", "c|5", "d|6");
    assertThat(pipeline.lines("SELECT text, _reasons[0] FROM quarantine.accounts"))
        .containsExactly("junk|not id:balance", "more junk|not id:balance");
  }

  @Test
  void jobsUpsertIntoAndDeleteFromADatabaseAndATable(
      TestSpark spark, TestKafka kafka, TestPostgres postgres, @TempDir Path folder) {
    String changes = kafka.newTopic(1);
    String closures = kafka.newTopic(1);
    String table = "t" + UUID.randomUUID().toString().replace("-", "");
    String sink = TestPipeline.database("postgres", postgres, table);
    TestPipeline pipeline =
        TestPipeline.of(
            spark,
            folder,
            job("accounts", Accounts.class, TestPipeline.kafka(kafka, changes), "sink = " + sink)
                + job("open", Closures.class, TestPipeline.kafka(kafka, closures), ""));
    kafka.send(changes, "a:1", "b:2");
    kafka.send(closures, "a", "b");
    pipeline.run();
    kafka.send(changes, "a:", "b:7");
    kafka.send(closures, "a");
    pipeline.run();

    RunContext context = pipeline.graph().context();
    assertThat(
            Tables.lines(
                Source.of(Settings.parse(sink), context.config()).extract(context).rows(),
                "id",
                "balance"))
        .containsExactly("b|7");
    assertThat(pipeline.lines("SELECT id, balance FROM jobs.open")).containsExactly("b|1");
  }

  @Test
  void jobThatAProgramRunsCannotBeRunByThePipelineToo(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    String source = TestPipeline.kafka(kafka, kafka.newTopic(1));
    TestPipeline pipeline =
        TestPipeline.of(spark, folder, job("accounts", Accounts.class, source, ""));
    Accounts running =
        new Accounts(
            "jobs.accounts",
            RunContext.start(pipeline.execution()),
            Settings.parse("source = " + source));
    running.start();
    try {
      assertThatThrownBy(pipeline::run)
          .hasMessageContaining("The job jobs.accounts is already running");
      assertThatThrownBy(new Recovery(pipeline.graph(), Recovery.Loss.REFUSE)::run)
          .hasMessageContaining("The job jobs.accounts is already running");
      assertThatThrownBy(new Rebuild(pipeline.graph(), "jobs.accounts")::run)
          .hasMessageContaining("The job jobs.accounts is already running");
    } finally {
      running.stop();
    }
  }

  @Test
  void classThatCannotBeUsedIsReportedAtItsLine(TestSpark spark, @TempDir Path folder) {
    TestPipeline pipeline =
        TestPipeline.of(spark, folder, "jobs.a.class = no.Such\njobs.b.class = java.lang.String");

    assertThatThrownBy(pipeline::graph)
        .hasMessageContainingAll(
            "test.conf:2: jobs.a.class: there is no class no.Such",
            "test.conf:3: jobs.b.class: java.lang.String must be a public subclass");
  }

  @Test
  void partitionsAddedDuringABackfillOrBehindAnUnfinishedBatchAreReadFromTheirStart(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    String topic = kafka.newTopic(1);
    kafka.send(topic, "first");
    Clicks interrupted =
        new Clicks(spark.execution(folder), kafka.bootstrapServers(), topic) {
          @Override
          protected BatchResult process(Batch batch) {
            addPartition(kafka, topic, 1);
            throw new MedallionException("The process dies here.");
          }
        };
    interrupted.start();
    assertThatThrownBy(interrupted::awaitTermination).hasMessageContaining("dies");

    for (int run = 0; run < 2; run++) {
      Clicks job =
          new Clicks(spark.execution(folder), kafka.bootstrapServers(), topic) {
            @Override
            protected BatchResult process(Batch batch) {
              if (batch.mark().batchId() == 0) {
                addPartition(kafka, topic, 2);
              }
              return super.process(batch);
            }
          };
      job.start();
      job.awaitTermination();
    }

    assertThat(Tables.lines(spark.table(folder.resolve("clicks")), "page"))
        .containsExactly("first", "in1", "in2");
  }

  @Test
  void missingTopicIsNamedByStart(TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    assertThatThrownBy(
            new Clicks(spark.execution(folder), kafka.bootstrapServers(), "nowhere")::start)
        .hasMessageContaining("has no topic \"nowhere\"");
  }

  private static void addPartition(TestKafka kafka, String topic, int partition) {
    kafka
        .admin()
        .createPartitions(Map.of(topic, NewPartitions.increaseTo(partition + 1)))
        .all()
        .toCompletionStage()
        .toCompletableFuture()
        .join();
    kafka.send(
        List.of(new ProducerRecord<>(topic, partition, null, ("in" + partition).getBytes(UTF_8))));
  }
}
