package dev.medallion.framework.internal.flow;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.left;
import static org.apache.spark.sql.functions.lit;

import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Step;
import dev.medallion.framework.internal.Provenance;
import dev.medallion.framework.internal.job.Commit;
import dev.medallion.framework.internal.job.Counts;
import dev.medallion.framework.internal.rules.Rules;
import dev.medallion.framework.internal.rules.Verdicts;
import java.util.List;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Fills the commit of one batch of a flow: what it loads, what it rejects and what it counts. */
record FlowBatch(Flow flow, RunContext context, Commit commit) {
  /** The whole flow over {@code input}. */
  void run(Records input) {
    FlowRows rows = rows(input.lineage());
    Records admitted = rows.admit(input);
    if (!Verdicts.isOpen(admitted.rows())) {
      commit.counting(Counts.READ, input.rows().count());
    }
    resume(admitted, flow.steps().all());
  }

  /** The rest of the flow, for rows that have been through its other steps. */
  void resume(Records records, List<Step> steps) {
    FlowRows rows = rows(records.lineage());
    commit.writing(rows.finish(rows.apply(records, steps)));
  }

  /**
   * Counts {@link FlowRows#verdicts}, stops the job where the rules say so, and keeps the rejected.
   */
  void account(Dataset<Row> verdicts, Lineage lineage) {
    List<Row> groups =
        verdicts.groupBy(Verdicts.DISPOSITION, Verdicts.BROKEN).count().collectAsList();
    groups.forEach(
        group -> Rules.count(commit, group.getString(0), group.getString(1), group.getLong(2)));
    commit.counts().remove(Counts.KEPT);
    commit
        .counts()
        .putIfAbsent(Counts.READ, groups.stream().mapToLong(group -> group.getLong(2)).sum());
    flow.rules()
        .enforce(
            commit.counts(), verdicts, left(col(Provenance.RAW_VALUE).cast("string"), lit(200)));
    if (groups.stream().anyMatch(group -> Verdicts.REJECTED.equals(group.getString(0)))) {
      Dataset<Row> rejected =
          verdicts
              .where(col(Verdicts.DISPOSITION).equalTo(Verdicts.REJECTED))
              .drop(Verdicts.BROKEN);
      commit.alongside(
          context.config().location(flow.quarantine()), new Records(rejected, lineage).stamped());
    }
  }

  private FlowRows rows(Lineage lineage) {
    return new FlowRows(
        flow,
        context,
        judged -> {
          Dataset<Row> pinned = commit.pin(judged);
          account(FlowRows.verdicts(pinned), lineage);
          return Verdicts.close(pinned);
        });
  }
}
