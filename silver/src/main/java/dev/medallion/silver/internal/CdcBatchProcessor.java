package dev.medallion.silver.internal;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.when;

import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.ChangeFeed;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.NullSafeKeys;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableChange;
import dev.medallion.framework.internal.delta.TableLayout;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.delta.ValueRanges;
import dev.medallion.framework.internal.metrics.BatchCounts;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.spark.MaterializedBatch;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.Rule;
import dev.medallion.framework.internal.transform.Rules;
import dev.medallion.internal.Schemas;
import dev.medallion.silver.internal.cdc.CdcSettings;
import dev.medallion.silver.internal.cdc.ScdReconciler;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.StructType;

/**
 * Applies changes to a table. Each valid change goes into a log beside the table, and the rows of
 * the keys that a batch touches are folded again from it. So a late change finds its place, even
 * behind a delete.
 */
final class CdcBatchProcessor implements SilverBatchProcessor {
  /** In the log: not null only for a truncation, so that statistics find the few there are. */
  private static final String TRUNCATION = "_truncation";

  private static final String FRESH = "_fresh";

  private final SilverTable table;
  private final CdcSettings changes;
  private final RunContext context;
  private final RecordEvaluator evaluator;
  private final ManagedTable silver;
  private final ManagedTable log;
  private final Set<String> reportedFields = new HashSet<>();

  CdcBatchProcessor(SilverTable table, CdcSettings changes, RunContext context) {
    this.table = table;
    this.changes = changes;
    this.context = context;
    this.evaluator = new RecordEvaluator(table, context);
    this.silver = ManagedTable.named(context, table.name());
    this.log = ManagedTable.named(context, table.changeLog());
  }

  @Override
  public Map<String, TableLayout> layouts(Records empty) {
    try (BatchCache scratch = new BatchCache()) {
      Dataset<Row> evaluated = evaluate(empty.rows());
      Dataset<Row> entries = entries(evaluated);
      Dataset<Row> rows =
          fold(empty.with(entries.withColumn(FRESH, lit(true))), Optional.empty(), scratch)
              .rows()
              .drop(FRESH);
      return Map.of(
          table.name(),
              OutputProjections.layout(
                  OutputProjections.silver(rows, empty.lineage()),
                  table.partitionBy(),
                  changes.key().stream(),
                  TableLayout.Feed.CHANGES),
          table.quarantineTable(),
              OutputProjections.layout(
                  OutputProjections.quarantine(evaluated, empty.lineage()),
                  List.of(),
                  Stream.empty(),
                  TableLayout.Feed.APPENDS),
          table.changeLog(),
              OutputProjections.layout(
                  entries,
                  List.of(),
                  Stream.concat(changes.key().stream(), Stream.of(TRUNCATION)),
                  TableLayout.Feed.APPENDS));
    }
  }

  @Override
  public BatchWrites apply(Records bronze, Purpose purpose, BatchCache cache) {
    MaterializedBatch batch = cache.materialize(evaluate(bronze.rows()));
    Dataset<Row> evaluated = batch.rows();
    BatchStatistics statistics = new BatchStatistics(batch, changes.key(), List.of());
    BatchCounts counts = statistics.counts();
    statistics.reportDrift(table.name(), reportedFields, counts);
    evaluator.enforce(evaluated, purpose, counts);

    Dataset<Row> fresh = entries(evaluated);
    long truncations =
        Schemas.field(evaluated.schema(), PayloadDecoder.POSITION).orElseThrow().dataType()
                instanceof ArrayType
            ? fresh.where(col(TRUNCATION).isNotNull()).count()
            : 0;
    UnaryOperator<Dataset<Row>> touched =
        rows -> truncations > 0 ? rows : withKeysOf(fresh, rows, statistics.size());
    UnaryOperator<TableSnapshot> near =
        files -> truncations > 0 ? files : statistics.narrow(files, changes.key());
    Dataset<Row> logged = touched.apply(near.apply(log.view()).rows());
    // A change that a step or an output rule rejected is in the log, and would repeat itself.
    Dataset<Row> all =
        (purpose == Purpose.REPLAY ? MetadataColumns.except(logged, evaluated) : logged)
            .withColumn(FRESH, lit(false))
            .unionByName(fresh.withColumn(FRESH, lit(true)), true);
    Records folded = fold(bronze.with(all), truncations(fresh, truncations), cache);
    Dataset<Row> dispositions = cache.rows(folded.rows());
    TableSnapshot files = near.apply(silver.view()).holding(touched);
    Dataset<Row> outcome = cache.rows(pair(files.rows(), dispositions));

    counts.remove(CountNames.KEPT);
    counts.add(ScdReconciler.TRUNCATED, truncations);
    Dataset<Row> arrived = dispositions.where(col(FRESH));
    arrived
        .groupBy(Dispositions.DISPOSITION, Dispositions.BROKEN)
        .count()
        .collectAsList()
        .forEach(
            group -> Rules.count(counts, group.getString(0), group.getString(1), group.getLong(2)));
    evaluator.enforce(arrived, purpose, counts);

    Dataset<Row> notChanges =
        Dispositions.setAside(
                evaluated,
                ScdReconciler.TRUNCATED,
                when(
                    col(PayloadDecoder.OP).equalTo(CdcSettings.TRUNCATE),
                    "the change empties the table"))
            .where(not(Dispositions.kept()));
    Dataset<Row> leaving =
        outcome
            .where(
                "evaluation._disposition IS NOT NULL AND (evaluation._fresh OR before IS NOT NULL)")
            .select("evaluation.*");
    String quarantine = context.config().location(table.quarantineTable());
    return BatchWrites.of(rewrite(files, outcome, folded.lineage()))
        .counting(counts)
        .alongside(
            quarantine,
            OutputProjections.quarantine(notChanges, folded.lineage())
                .unionByName(OutputProjections.quarantine(leaving, folded.lineage())))
        .alongside(log.location(), fresh);
  }

  private Dataset<Row> evaluate(Dataset<Row> bronze) {
    Dataset<Row> checked =
        table
            .rules()
            .check(
                changes.normalise(evaluator.decode(bronze)),
                Rule.Stage.INPUT,
                CdcSettings::isSubjectTo);
    return RecordEvaluator.keepingPayload(
        checked, col(Dispositions.DISPOSITION).equalTo(Dispositions.REJECTED));
  }

  /** The valid changes of a batch, as the log holds them. */
  private static Dataset<Row> entries(Dataset<Row> evaluated) {
    return Dispositions.close(evaluated)
        .drop(
            RecordEvaluator.DRIFT,
            MetadataColumns.RAW_VALUE,
            MetadataColumns.RAW_KEY,
            ChangeFeed.TYPE,
            ChangeFeed.VERSION,
            ChangeFeed.TIMESTAMP)
        .withColumn(TRUNCATION, when(col(PayloadDecoder.OP).equalTo(CdcSettings.TRUNCATE), 1));
  }

  private Optional<Dataset<Row>> truncations(Dataset<Row> fresh, long freshCount) {
    TableSnapshot files =
        log.view().near(TRUNCATION, new ValueRanges(List.of(new ValueRanges.Span(1, 1)), false));
    return freshCount == 0 && files.isEmpty()
        ? Optional.empty()
        : Optional.of(files.rows().unionByName(fresh, true).where(col(TRUNCATION).isNotNull()));
  }

  private Records fold(Records entries, Optional<Dataset<Row>> truncations, BatchCache cache) {
    Dataset<Row> ofRows =
        table.rules().open(entries.rows().where(col(TRUNCATION).isNull()).drop(TRUNCATION));
    Dataset<Row> folded = new ScdReconciler(changes).fold(ofRows, truncations);
    Dataset<Row> withPayload =
        folded.withColumn(
            MetadataColumns.RAW_VALUE,
            Schemas.json(struct(Schemas.columns(Schemas.userNames(folded.schema()))))
                .cast("binary"));
    Records transformed =
        evaluator.transform(entries.then("decode", ofRows).then("changes", withPayload), cache);
    return transformed.with(
        RecordEvaluator.keepingPayload(
            transformed.rows(), col(Dispositions.DISPOSITION).equalTo(Dispositions.REJECTED)));
  }

  private Dataset<Row> withKeysOf(Dataset<Row> fresh, Dataset<Row> rows, long batchSize) {
    return NullSafeKeys.semiJoin(
        rows,
        Schemas.columns(changes.key()),
        fresh.select(Schemas.columns(changes.key())),
        batchSize);
  }

  /** Each stored row beside the present evaluation on its record, where there is one. */
  private static Dataset<Row> pair(Dataset<Row> stored, Dataset<Row> dispositions) {
    Column same =
        MetadataColumns.identity(dispositions.schema()).stream()
            .map(name -> col("before").getField(name).equalTo(col("evaluation").getField(name)))
            .reduce(Column::and)
            .orElseThrow();
    return stored
        .select(struct(col("*")).as("before"))
        .join(dispositions.select(struct(col("*")).as("evaluation")), same, "full");
  }

  /** A record that was set aside stays so; a stored row stays as it is unless something differs. */
  private TableChange rewrite(TableSnapshot files, Dataset<Row> outcome, Lineage lineage) {
    StructType stored = (StructType) outcome.schema().apply("before").dataType();
    StructType evaluated = (StructType) outcome.schema().apply("evaluation").dataType();
    Column evaluation = col("evaluation");
    Column[] fields =
        Arrays.stream(stored.fields())
            .map(
                field -> {
                  if (field.name().equals(Lineage.COLUMN)) {
                    return lineage
                        .toColumn()
                        .withField(
                            "extractionTimestamp", evaluation.getField(MetadataColumns.INGESTED_AT))
                        .as(field.name());
                  }
                  return (Schemas.has(evaluated, field.name())
                          ? evaluation.getField(field.name())
                          : lit(null).cast(field.dataType()))
                      .as(field.name());
                })
            .toArray(Column[]::new);
    Column belongs =
        evaluation
            .getField(Dispositions.DISPOSITION)
            .isNull()
            .and(evaluation.getField(FRESH).or(col("before").isNotNull()));
    Dataset<Row> pairs =
        outcome.select(
            col("before"),
            when(evaluation.isNull(), col("before")).when(belongs, struct(fields)).as("after"));
    return TableChange.rewrite(files, pairs, changes.key());
  }
}
