package dev.medallion.gold.internal;

import dev.medallion.framework.Batch;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.BatchResult;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableLayout;
import dev.medallion.framework.internal.table.TableJob;
import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.streaming.OutputMode;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Keeps a gold table equal to its query, by whichever means suits the query. */
final class GoldJob extends TableJob {
  private final GoldTable table;
  private final GoldRows stored;
  private @Nullable RefreshStrategy strategy;

  GoldJob(GoldTable table, RunContext context) {
    super(table, context);
    this.table = table;
    this.stored = new GoldRows(ManagedTable.named(context, table.name()), table.grouping());
  }

  @Override
  protected Map<String, String> fixedSettings() {
    return table.fixedSettings(context().config().timeZone());
  }

  @Override
  protected Map<String, String> forwardSettings() {
    return table.watermark().map(Watermark::forwardSettings).orElse(Map.of());
  }

  @Override
  protected OutputMode outputMode() {
    return table.watermark().map(Watermark::outputMode).orElse(OutputMode.Append());
  }

  @Override
  protected Records open(Source source) {
    Records all = source.extractStream(context());
    ProblemCollector problems = new ProblemCollector();
    table.analyze(Schemas.empty(context().spark(), all.rows().schema()), problems);
    problems.result().orThrow();
    // Spark cannot see into a batch, so it would read every column of it.
    Records input =
        table.isExact()
            ? all.with(all.rows().select(Schemas.columns(table.columnsRead(all.rows().schema()))))
            : all;
    Dataset<Row> empty = Schemas.empty(context().spark(), input.rows().schema());
    RefreshStrategy chosen = choose(empty);
    strategy = chosen;
    StructType schema = new Records(chosen.columns(empty), input.lineage()).stamped().schema();

    stored
        .table()
        .ensure(
            new TableLayout(
                schema, partitionColumns(), table.grouping().keys(), TableLayout.Feed.CHANGES));
    return input.then("aggregate(" + table.grouping() + ")", chosen.open(input.rows()));
  }

  @Override
  protected BatchResult process(Batch batch) {
    refuseForeignChanges(batch.mark());
    return BatchWrites.compute(cache -> Objects.requireNonNull(strategy).apply(batch, cache));
  }

  @Override
  protected void recover(Optional<BatchMark> lastCommitted) {
    lastCommitted.ifPresent(this::refuseForeignChanges);
  }

  /** Later batches build on the stored rows, so a changed one would never be put right. */
  private void refuseForeignChanges(BatchMark own) {
    List<String> operations = stored.table().marks().foreignChanges(own.job());
    if (!operations.isEmpty()) {
      throw Remedy.TABLE_CHANGED_BY_OTHERS.failure(
          "something else has changed its rows (" + operations.get(0) + ").");
    }
  }

  private RefreshStrategy choose(Dataset<Row> input) {
    if (table.watermark().isPresent()) {
      return new StatefulAggregation(table, table.watermark().get(), stored, context());
    }
    Optional<PartialAggregates> partials =
        table.sourceChanges() || table.grouping().hasSessions()
            ? Optional.empty()
            : PartialAggregates.of(table.grouping(), input);
    if (partials.isPresent()) {
      return new IncrementalMerge(table, partials.get(), stored);
    }
    return new GroupRecompute(table, stored, ManagedTable.named(context(), table.from()));
  }
}
