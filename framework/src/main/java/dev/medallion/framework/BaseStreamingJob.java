package dev.medallion.framework;

import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.framework.internal.commit.AutoCompaction;
import dev.medallion.framework.internal.commit.BatchCommitter;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.job.DirectWriteGuard;
import dev.medallion.framework.internal.job.IngestionColumns;
import dev.medallion.framework.internal.job.JobLog;
import dev.medallion.framework.internal.job.JobSupervisor;
import dev.medallion.framework.internal.job.StreamingQueries;
import dev.medallion.framework.internal.source.TableExtractor;
import dev.medallion.internal.OffsetLogEntry;
import dev.medallion.internal.Schemas;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.BiFunction;
import org.apache.spark.api.java.function.VoidFunction2;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.streaming.OutputMode;
import org.apache.spark.sql.streaming.StreamingQuery;
import org.apache.spark.sql.types.StructType;

/**
 * The template of every streaming job. A subclass says what to read, where its rows go, what a
 * batch becomes and how the table is partitioned. This class checks the checkpoint, calls the
 * recovery hook, runs the stream, commits each batch exactly once, and retries what may pass.
 *
 * <pre>{@code
 * final class Clicks extends BaseStreamingJob {
 *   Clicks(ExecutionContext context) { super("clicks", RunContext.start(context)); }
 *
 *   protected Source source() { return Source.kafka("localhost:9092", "clicks"); }
 *
 *   protected Target target() { return Target.table("/data/clicks"); }
 *
 *   protected BatchResult process(Batch batch) {
 *     return BatchResult.of(batch.rows().selectExpr("CAST(_raw_value AS STRING) AS page"));
 *   }
 * }
 * }</pre>
 */
public abstract class BaseStreamingJob {
  private final String name;
  private final RunContext context;
  private final JobSupervisor supervisor;

  /** The name tells the job's checkpoint and commits from those of the pipeline's other jobs. */
  protected BaseStreamingJob(String name, RunContext context) {
    this.name = name;
    this.context = context;
    this.supervisor = new JobSupervisor(name, context);
  }

  /** What to read, such as {@link Source#kafka}. */
  protected abstract Source source();

  protected abstract Target target();

  /** What a batch becomes. It must not write: Delta refuses a write made from the batch's rows. */
  protected abstract BatchResult process(Batch batch);

  /** The columns of the result that a table is partitioned by. */
  protected List<String> partitionColumns() {
    return List.of();
  }

  /** When batches run; by default as the pipeline says. */
  protected Trigger trigger() {
    return context.config().trigger();
  }

  /**
   * The recovery hook. It is called before each start and restart, once the checkpoint is known to
   * agree with the target and before anything is read.
   *
   * @param lastCommitted the last batch that the target holds
   */
  protected void recover(Optional<BatchMark> lastCommitted) {}

  /**
   * Opens the stream. Override it to add what must see more than one batch, such as a watermark.
   */
  protected Records open(Source source) {
    return source.extractRaw(context);
  }

  /** How Spark hands on the results of an aggregation that {@link #open} added. */
  protected OutputMode outputMode() {
    return OutputMode.Append();
  }

  /** The settings that the rows so far were computed by. A start is refused if one has changed. */
  protected Map<String, String> fixedSettings() {
    return Map.of();
  }

  /** The settings whose change applies from then on, which {@code plan} reports. */
  protected Map<String, String> forwardSettings() {
    return Map.of();
  }

  /** Makes tables ready for readers before the first batch, given the columns of a batch. */
  protected void prepare(StructType batch) {}

  /**
   * Starts the job and returns.
   *
   * @throws MedallionException if the source is not there, or going on would damage the target
   */
  public final void start() {
    Target target = target();
    boolean endless = trigger() instanceof Trigger.Every;
    supervisor.start(
        this::launch,
        endless && target instanceof Target.External
            ? JobSupervisor.Outages.OUTLAST
            : JobSupervisor.Outages.GIVE_UP);
  }

  /** Lets the present batch finish, and stops. */
  public final void stop() {
    supervisor.stop();
  }

  /**
   * Waits until the job has finished or been stopped, and throws what it failed of. Interrupting
   * the thread stops the job.
   */
  public final void awaitTermination() {
    supervisor.await();
  }

  public final JobStatus status() {
    return supervisor.status();
  }

  public final String name() {
    return name;
  }

  final JobCheckpoint checkpoint() {
    return new JobCheckpoint(
        name,
        context,
        source(),
        BatchCommitter.of(target(), partitionColumns(), name, context),
        new TreeMap<>(fixedSettings()),
        new TreeMap<>(forwardSettings()));
  }

  protected final RunContext context() {
    return context;
  }

  private StreamingQuery launch() {
    JobCheckpoint checkpoint = checkpoint();
    JobCheckpoint.Verified verified = checkpoint.verify();
    checkpoint.committer().resume(verified.lastCommitted());
    recover(verified.lastCommitted());

    Records stream = open(checkpoint.source());
    boolean ingests =
        !(checkpoint.source().type().equals(TableExtractor.TYPE)
            || target() instanceof Target.External);
    BiFunction<Dataset<Row>, Instant, Dataset<Row>> addMetadata =
        ingests ? IngestionColumns::add : (rows, time) -> rows;
    prepare(
        addMetadata
            .apply(Schemas.empty(context.spark(), stream.rows().schema()), Instant.EPOCH)
            .schema());
    checkpoint.save(verified);
    AutoCompaction compactor = new AutoCompaction(checkpoint.committer().tables(), trigger());
    VoidFunction2<Dataset<Row>, Long> eachBatch =
        (rows, batchId) -> {
          BatchMark mark = checkpoint.markOf(verified, batchId);
          Instant time = OffsetLogEntry.timeOf(mark.position());
          Batch batch = new Batch(mark, addMetadata.apply(rows, time), stream.lineage().at(time));
          supervisor.runBatch(
              () ->
                  JobLog.batch(
                      name,
                      batchId,
                      context,
                      () -> {
                        Map<String, Long> counts = commit(batch, checkpoint, verified);
                        compactor.afterBatch();
                        return counts;
                      }));
        };
    return StreamingQueries.start(
        stream.rows().writeStream().outputMode(outputMode()).foreachBatch(eachBatch),
        checkpoint.streamLocation(),
        trigger());
  }

  private Map<String, Long> commit(
      Batch batch, JobCheckpoint checkpoint, JobCheckpoint.Verified verified) {
    if (verified.lastCommitted().filter(last -> last.covers(batch.mark())).isPresent()) {
      checkpoint.skip(batch.rows());
      return Map.of();
    }
    try (BatchWrites result =
        DirectWriteGuard.during(
            batch.rows().sparkSession(), name, () -> (BatchWrites) process(batch))) {
      Map<String, Long> counts = checkpoint.committer().commit(result, batch);
      // The first batch may have made the table, whose id the manifest then lacks.
      if (verified.manifest().target().isEmpty() && supervisor.status().batches() == 0) {
        checkpoint.save(verified);
      }
      return counts;
    }
  }
}
