package dev.medallion.framework.internal.flow;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.left;
import static org.apache.spark.sql.functions.lit;

import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Step;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.Rules;
import java.util.List;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Fills the commit of one batch of a flow: what it loads, what it rejects and what it counts. */
record FlowBatchProcessor(Flow flow, RunContext context, BatchWrites commit) {
  /** The whole flow over {@code input}. */
  void run(Records input) {
    FlowTransforms rows = rows(input.lineage());
    Records admitted = rows.admit(input);
    if (!Dispositions.isOpen(admitted.rows())) {
      commit.counting(CountNames.READ, input.rows().count());
    }
    resume(admitted, flow.steps().all());
  }

  /** The rest of the flow, for rows that have been through its other steps. */
  void resume(Records records, List<Step> steps) {
    FlowTransforms rows = rows(records.lineage());
    commit.writing(rows.finish(rows.apply(records, steps)));
  }

  /**
   * Counts {@link FlowTransforms#verdicts}, stops the job where the rules say so, and keeps the
   * rejected.
   */
  void account(Dataset<Row> verdicts, Lineage lineage) {
    List<Row> groups =
        verdicts.groupBy(Dispositions.DISPOSITION, Dispositions.BROKEN).count().collectAsList();
    groups.forEach(
        group -> Rules.count(commit, group.getString(0), group.getString(1), group.getLong(2)));
    commit.counts().remove(CountNames.KEPT);
    commit
        .counts()
        .putIfAbsent(CountNames.READ, groups.stream().mapToLong(group -> group.getLong(2)).sum());
    flow.rules()
        .enforce(
            commit.counts(),
            verdicts,
            left(col(MetadataColumns.RAW_VALUE).cast("string"), lit(200)));
    if (groups.stream().anyMatch(group -> Dispositions.REJECTED.equals(group.getString(0)))) {
      Dataset<Row> rejected =
          verdicts
              .where(col(Dispositions.DISPOSITION).equalTo(Dispositions.REJECTED))
              .drop(Dispositions.BROKEN);
      commit.alongside(
          context.config().location(flow.quarantine()), new Records(rejected, lineage).stamped());
    }
  }

  private FlowTransforms rows(Lineage lineage) {
    return new FlowTransforms(
        flow,
        context,
        judged -> {
          Dataset<Row> pinned = commit.pin(judged);
          account(FlowTransforms.verdicts(pinned), lineage);
          return Dispositions.close(pinned);
        });
  }
}
