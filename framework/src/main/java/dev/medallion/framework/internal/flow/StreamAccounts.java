package dev.medallion.framework.internal.flow;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.Batch;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Step;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.grouping.GroupByQuery;
import dev.medallion.framework.internal.transform.grouping.TimeWindows;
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
 * A stream cannot be counted before its aggregation. So evaluated rows go round the aggregation,
 * and reach each batch as rows of their own.
 *
 * <p>Each such branch is a source in Spark's checkpoint, so their number must stay as it is. The
 * steps after a branch therefore get none of their own: the batch repeats them on the branch's kept
 * rows, to count.
 */
final class StreamAccounts implements FlowAccounts {
  /**
   * Evaluated rows, the steps that follow without setting rows aside, and the windows that they
   * then go into.
   */
  private record Branch(
      String column, Dataset<Row> rows, List<Step> steps, List<TimeWindows> windows) {
    boolean carriesRows() {
      return !steps.isEmpty() || !windows.isEmpty();
    }

    Dataset<Row> stream() {
      Column evaluated = FlowTransforms.disposition(rows.schema()).as(EVALUATED);
      List<String> names =
          steps.isEmpty()
              ? windows.stream().map(TimeWindows::column).toList()
              : Schemas.names(Dispositions.close(rows).drop(FlowTransforms.ADMITTED).schema());
      return carriesRows()
          ? rows.select(
              evaluated, when(Dispositions.kept(), struct(Schemas.columns(names))).as(column))
          : rows.select(evaluated);
    }
  }

  private static final String EVALUATED = "_evaluated";

  private final RunContext context;
  private final OutputMode mode;
  private final List<Branch> branches = new ArrayList<>();

  StreamAccounts(RunContext context, OutputMode mode) {
    this.context = context;
    this.mode = mode;
  }

  @Override
  public Dataset<Row> evaluated(Dataset<Row> rows) {
    branches.add(
        new Branch("_kept_" + branches.size(), rows, new ArrayList<>(), new ArrayList<>()));
    return Dispositions.close(rows);
  }

  @Override
  public void transformed(Step step, Dataset<Row> before, Dataset<Row> after) {
    branches.get(branches.size() - 1).steps().add(step);
  }

  @Override
  public void aggregating(Dataset<Row> rows, Step step) {
    if (step.settings().has(WindowingStep.WATERMARK) && !mode.equals(OutputMode.Complete())) {
      branches
          .get(branches.size() - 1)
          .windows()
          .add(
              GroupByQuery.read(step.settings(), context.config().timeZone())
                  .windows()
                  .orElseThrow());
    }
  }

  /** The aggregated stream, with the rows that go round it. */
  Dataset<Row> beside(Dataset<Row> aggregated) {
    return branches.stream()
        .map(Branch::stream)
        .reduce(aggregated, (all, more) -> all.unionByName(more, true));
  }

  /**
   * Tells a batch's processor what went round the aggregation, and returns what came through it.
   */
  Dataset<Row> settle(Dataset<Row> all, Batch batch, FlowBatchProcessor processor) {
    processor.account(all.where(col(EVALUATED).isNotNull()).select(EVALUATED + ".*"));
    Column watermark = lit(OffsetLogEntry.watermarkOf(batch.mark().position()));
    for (Branch branch : branches.stream().filter(Branch::carriesRows).toList()) {
      Dataset<Row> rows =
          all.where(col(branch.column()).isNotNull()).select(branch.column() + ".*");
      for (Step step : branch.steps()) {
        Dataset<Row> after =
            FlowTransforms.markingRepeats(step, new Records(rows, batch.lineage()), context).rows();
        processor.countChange(rows.count(), after);
        rows = after.drop(JoinStep.REPEAT);
      }
      for (TimeWindows windows : branch.windows()) {
        processor.tally(CountNames.LATE, rows.where(windows.firstEnd().leq(watermark)).count());
      }
    }
    processor.closeRecords();
    return all.where(col(EVALUATED).isNull())
        .drop(EVALUATED)
        .drop(branches.stream().map(Branch::column).toArray(String[]::new));
  }
}
