package dev.medallion.framework.internal.flow;

import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.sum;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.Batch;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Step;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.grouping.GroupByQuery;
import dev.medallion.framework.internal.transform.steps.JoinStep;
import dev.medallion.framework.internal.transform.steps.WindowingStep;
import dev.medallion.internal.OffsetLogEntry;
import dev.medallion.internal.Schemas;
import java.util.ArrayList;
import java.util.List;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.streaming.OutputMode;

/**
 * A stream cannot be counted before its aggregation. So what is to be counted goes round the
 * aggregation, and reaches each batch as rows of its own.
 */
final class StreamAccounts implements FlowAccounts {
  private static final String EVALUATED = "_evaluated";
  private static final String TALLY = "_tally";

  private final RunContext context;
  private final OutputMode mode;
  private final List<Dataset<Row>> branches = new ArrayList<>();

  StreamAccounts(RunContext context, OutputMode mode) {
    this.context = context;
    this.mode = mode;
  }

  @Override
  public Dataset<Row> evaluated(Dataset<Row> rows) {
    branches.add(FlowTransforms.dispositions(rows).select(struct(col("*")).as(EVALUATED)));
    return Dispositions.close(rows);
  }

  @Override
  public void transformed(Dataset<Row> before, Dataset<Row> after) {
    String step = "step " + branches.size();
    tally(before, lit(step), -1, lit(null));
    tally(after, when(col(JoinStep.REPEAT), CountNames.MULTIPLIED).otherwise(step), 1, lit(null));
  }

  @Override
  public void aggregating(Dataset<Row> rows, Step step) {
    if (step.settings().has(WindowingStep.WATERMARK) && !mode.equals(OutputMode.Complete())) {
      Column end =
          GroupByQuery.read(step.settings(), context.config().timeZone())
              .windows()
              .orElseThrow()
              .firstEnd();
      tally(rows.where(end.isNotNull()), lit(CountNames.LATE), 1, end);
    }
  }

  /** The aggregated stream, with the rows that go round it. */
  Dataset<Row> beside(Dataset<Row> aggregated) {
    return branches.stream().reduce(aggregated, (all, more) -> all.unionByName(more, true));
  }

  /**
   * Tells a batch's processor what went round the aggregation, and returns what came through it.
   */
  static Dataset<Row> settle(Dataset<Row> all, Batch batch, FlowBatchProcessor processor) {
    processor.account(all.where(col(EVALUATED).isNotNull()).select(EVALUATED + ".*"));
    Dataset<Row> rest = all.where(col(EVALUATED).isNull()).drop(EVALUATED);
    if (Schemas.has(all.schema(), TALLY)) {
      Column counts =
          coalesce(
              col("end").leq(lit(OffsetLogEntry.watermarkOf(batch.mark().position()))), lit(true));
      rest.where(col(TALLY).isNotNull())
          .select(TALLY + ".*")
          .where(counts)
          .groupBy("label")
          .agg(sum("weight"))
          .collectAsList()
          .forEach(row -> processor.tally(row.getString(0), row.getLong(1)));
      rest = rest.where(col(TALLY).isNull()).drop(TALLY);
    }
    processor.closeRecords();
    return rest;
  }

  /** A row with an {@code end} counts only if the watermark has passed that. */
  private void tally(Dataset<Row> rows, Column label, int weight, Column end) {
    branches.add(
        rows.select(
            struct(label.as("label"), lit(weight).as("weight"), end.cast("timestamp").as("end"))
                .as(TALLY)));
  }
}
