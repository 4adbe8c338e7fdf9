package dev.medallion.silver.internal.replay;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.unix_micros;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.Internals;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.NullSafeKeys;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.delta.DeltaMarks;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableChange;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.delta.ValueRanges;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.silver.internal.SilverBatchProcessor;
import dev.medallion.silver.internal.SilverJob;
import dev.medallion.silver.internal.SilverTable;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/**
 * Puts rejected records through today's schema and rules, from their bronze rows. It commits as a
 * batch does: first the companions, in which the new verdicts replace the old, and then the table.
 * If that is cut short, the next start takes the companions' part back.
 */
public final class QuarantineReplay {
  private final SilverTable table;
  private final Optional<RecordSearch> search;
  private final RunContext context;
  private final SilverJob job;

  public QuarantineReplay(SilverTable table, Optional<RecordSearch> search, RunContext context) {
    this.table = table;
    this.search = search;
    this.context = context;
    this.job = new SilverJob(table, context);
  }

  /** What would become of the records, by the names of {@link CountNames}. */
  public Map<String, Long> preview() {
    try (BatchWrites commit = new BatchWrites()) {
      judge(commit);
      return commit.counts();
    }
  }

  /** The same, and does it. The caller holds the pipeline's lock. */
  public Map<String, Long> commit() {
    JobCheckpoint checkpoint = Internals.checkpoint(job);
    checkpoint.committer().resume(checkpoint.verify().lastCommitted());
    job.prepare(open(table.from()).view().rows().drop(Lineage.COLUMN).schema());
    ManagedTable silver = open(table.name());
    BatchMark mark = DeltaMarks.replay(checkpoint.committer().job(), silver.version());
    try (BatchWrites commit = new BatchWrites()) {
      Dataset<Row> records = judge(commit);
      if (commit.counts().getOrDefault(CountNames.READ, 0L) > 0) {
        for (String name : table.companions()) {
          ManagedTable companion = open(name);
          TableSnapshot files =
              companion.view().holding(rows -> MetadataColumns.among(rows, records));
          Dataset<Row> others = MetadataColumns.except(files.rows(), records);
          Dataset<Row> added = commit.companions().get(companion.location());
          companion.commit(
              new TableChange(
                  Optional.of(added == null ? others : others.unionByName(added, true)),
                  Optional.of(files)),
              mark);
        }
        silver.commit(commit.change(), mark);
      }
      return commit.counts();
    }
  }

  /** Judges the records into {@code commit}, and returns their identities. */
  private Dataset<Row> judge(BatchWrites commit) {
    ManagedTable silver = open(table.name());
    ManagedTable quarantine = open(table.quarantine());
    long version =
        quarantine
            .marks()
            .versionBeside(
                silver.marks(), silver.version(), Internals.checkpoint(job).committer().job());
    Dataset<Row> rejected =
        commit.pin(
            MetadataColumns.identities(
                quarantine
                    .viewAt(version)
                    .rows()
                    .where(col(Dispositions.DISPOSITION).equalTo(Dispositions.REJECTED))));
    Column arrival = unix_micros(col(MetadataColumns.INGESTED_AT));
    List<Row> batches =
        rejected.select(arrival.as("first"), arrival.as("last")).distinct().collectAsList();
    long count = rejected.count();
    Records source = table.source().extract(context);
    Dataset<Row> all =
        commit.pin(
            MetadataColumns.among(
                open(table.from())
                    .view()
                    .near(MetadataColumns.INGESTED_AT, ValueRanges.of(batches, 0))
                    .rows(),
                NullSafeKeys.hinted(rejected, count)));
    Dataset<Row> chosen =
        search
            .map(condition -> commit.pin(MetadataColumns.among(all, condition.among(all))))
            .orElse(all);
    if (!chosen.isEmpty()) {
      job.application()
          .apply(source.then("replay", chosen), SilverBatchProcessor.Occasion.REPLAY, commit);
    }
    return MetadataColumns.identities(chosen);
  }

  private ManagedTable open(String name) {
    return new ManagedTable(context.spark(), context.config().location(name));
  }
}
