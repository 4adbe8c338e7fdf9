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
import dev.medallion.framework.internal.metrics.BatchCounts;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.Rules;
import java.util.ArrayList;
import java.util.List;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Computes one batch of a flow: what it loads, what it rejects and what it counts. */
final class FlowBatchProcessor {
  private final Flow flow;
  private final RunContext context;
  private final BatchCache cache;
  private final BatchCounts counts = new BatchCounts();
  private final List<Dataset<Row>> rejected = new ArrayList<>();

  FlowBatchProcessor(Flow flow, RunContext context, BatchCache cache) {
    this.flow = flow;
    this.context = context;
    this.cache = cache;
  }

  /** The whole flow over {@code input}. */
  BatchWrites run(Records input) {
    Records admitted = transforms(input.lineage()).admit(input);
    if (!Dispositions.isOpen(admitted.rows())) {
      counts.add(CountNames.READ, input.rows().count());
    }
    return resume(admitted, flow.steps().all());
  }

  /** The rest of the flow, for rows that have been through its other steps. */
  BatchWrites resume(Records records, List<Step> steps) {
    FlowTransforms transforms = transforms(records.lineage());
    BatchWrites writes =
        BatchWrites.loading(transforms.finish(transforms.apply(records, steps)), flow.sink());
    for (Dataset<Row> rows : rejected) {
      writes = writes.alongside(context.config().location(flow.quarantine()), rows);
    }
    return writes.counting(counts);
  }

  /**
   * Counts {@link FlowTransforms#dispositions}, stops the job where the rules say so, and keeps the
   * rejected.
   */
  void account(Dataset<Row> dispositions, Lineage lineage) {
    List<Row> groups =
        dispositions.groupBy(Dispositions.DISPOSITION, Dispositions.BROKEN).count().collectAsList();
    groups.forEach(
        group -> Rules.count(counts, group.getString(0), group.getString(1), group.getLong(2)));
    counts.remove(CountNames.KEPT);
    counts.addIfAbsent(CountNames.READ, groups.stream().mapToLong(group -> group.getLong(2)).sum());
    flow.rules()
        .enforce(
            counts, dispositions, left(col(MetadataColumns.RAW_VALUE).cast("string"), lit(200)));
    if (groups.stream().anyMatch(group -> Dispositions.REJECTED.equals(group.getString(0)))) {
      Dataset<Row> rows =
          dispositions
              .where(col(Dispositions.DISPOSITION).equalTo(Dispositions.REJECTED))
              .drop(Dispositions.BROKEN);
      rejected.add(new Records(rows, lineage).stamped());
    }
  }

  private FlowTransforms transforms(Lineage lineage) {
    return new FlowTransforms(
        flow,
        context,
        evaluated -> {
          Dataset<Row> cached = cache.rows(evaluated);
          account(FlowTransforms.dispositions(cached), lineage);
          return Dispositions.close(cached);
        });
  }
}
