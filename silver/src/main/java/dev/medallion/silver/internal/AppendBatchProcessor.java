package dev.medallion.silver.internal;

import static org.apache.spark.sql.functions.array;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableLayout;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.delta.ValueRanges;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.spark.MaterializedBatch;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.Rule;
import dev.medallion.framework.internal.transform.Rules;
import dev.medallion.internal.Schemas;
import dev.medallion.silver.internal.dedupe.DedupeSettings;
import dev.medallion.silver.internal.dedupe.DuplicateFinder;
import dev.medallion.silver.internal.dedupe.KeyIndex;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.TimestampType;

/** Applies records to a table that only grows. */
final class AppendBatchProcessor implements SilverBatchProcessor {
  /** Below this a batch is written as one file, since many small files slow every reader. */
  private static final long ROWS_FOR_ONE_FILE = 50_000;

  /**
   * While a batch is judged, these columns hold the hashes of its dedupe key and of each unique
   * one.
   */
  private static final String KEY_HASH = "_key_hash";

  private final SilverTable table;
  private final RunContext context;
  private final RecordEvaluator judge;
  private final ManagedTable silver;
  private final Map<String, KeyIndex> indexes = new HashMap<>();
  private final Set<String> reportedFields = new HashSet<>();

  AppendBatchProcessor(SilverTable table, RunContext context) {
    this.table = table;
    this.context = context;
    this.judge = new RecordEvaluator(table, context);
    this.silver = new ManagedTable(context.spark(), context.config().location(table.name()));
  }

  @Override
  public Map<String, TableLayout> layouts(Records empty) {
    try (BatchWrites scratch = new BatchWrites()) {
      Dataset<Row> rows = judge(empty, scratch).rows();
      return Map.of(
          table.name(),
              OutputProjections.layout(
                  OutputProjections.silver(rows, empty.lineage()),
                  table.partitionBy(),
                  compared(rows.schema()).stream(),
                  TableLayout.Feed.APPENDS),
          table.quarantine(),
              OutputProjections.layout(
                  OutputProjections.quarantine(rows, empty.lineage()),
                  List.of(),
                  Stream.empty(),
                  TableLayout.Feed.APPENDS));
    }
  }

  @Override
  public void apply(Records bronze, Occasion occasion, BatchWrites commit) {
    Records judged = judge(bronze, commit);
    Map<String, Column> hashes = hashes(judged.rows().schema());
    MaterializedBatch batch = commit.hold(judged.rows().withColumns(hashes));
    Dataset<Row> rows = batch.rows();
    BatchStatistics census =
        new BatchStatistics(batch, compared(rows.schema()), List.copyOf(hashes.keySet()));
    census.addTo(commit.counting(CountNames.READ, census.size()));
    census.reportDrift(table.name(), reportedFields, commit);

    if (table.dedupe().isPresent()) {
      rows = markDuplicates(rows, table.dedupe().get(), census, commit);
    }
    for (Rule rule : table.rules().uniqueness()) {
      rows = checkUniqueness(rows, rule, census, commit);
    }
    judge.enforce(rows, occasion, commit);

    Dataset<Row> output =
        (census.size() <= ROWS_FOR_ONE_FILE ? rows.coalesce(1) : rows)
            .drop(hashes.keySet().toArray(String[]::new));
    long kept = commit.counts().getOrDefault(CountNames.KEPT, 0L);
    if (kept < census.size()) {
      commit.alongside(
          context.config().location(table.quarantine()),
          OutputProjections.quarantine(output.where(not(Dispositions.kept())), judged.lineage()));
    }
    if (kept > 0) {
      commit.writing(OutputProjections.silver(output.where(Dispositions.kept()), judged.lineage()));
    }
  }

  /** Steps run before duplicates are found, so that only a row that is kept can have duplicates. */
  private Records judge(Records bronze, BatchWrites commit) {
    Dataset<Row> checked = table.rules().check(judge.decode(bronze.rows()), Rule.Stage.INPUT);
    Dataset<Row> entered = table.dedupe().map(dedupe -> dedupe.enter(checked)).orElse(checked);
    Records transformed =
        judge.transform(
            table.dedupe().isPresent()
                ? bronze.then("decode", checked).then("dedupe", entered)
                : bronze.then("decode", entered),
            commit);
    Dataset<Row> rows =
        table
            .dedupe()
            .map(dedupe -> dedupe.leave(entered, transformed.rows()))
            .orElse(transformed.rows());
    Column mayBeRejected =
        table.rules().uniqueness().isEmpty()
            ? col(Dispositions.DISPOSITION).equalTo(Dispositions.REJECTED)
            : lit(true);
    return transformed.with(RecordEvaluator.keepingPayload(rows, mayBeRejected));
  }

  private Dataset<Row> markDuplicates(
      Dataset<Row> rows, DedupeSettings declared, BatchStatistics census, BatchWrites commit) {
    DedupeSettings dedupe = declared.in(rows.schema());
    Duration within = dedupe.within().orElse(Duration.ZERO);
    TableSnapshot files = census.narrow(silver.view(), dedupe.key());
    Optional<ValueRanges> times =
        dedupe
            .eventTime()
            .filter(
                name ->
                    Schemas.field(rows.schema(), name).orElseThrow().dataType()
                        instanceof TimestampType)
            .flatMap(census::spans);
    Column near = lit(true);
    if (times.isPresent()) {
      long reach = TimeUnit.MICROSECONDS.convert(within);
      ValueRanges widened = times.get().widened(reach, reach);
      files = files.near(dedupe.eventTime().orElseThrow(), widened);
      near = widened.admit(Schemas.column(dedupe.eventTime().orElseThrow()));
    }
    DuplicateFinder.Found repeats =
        search(
            new DuplicateFinder(dedupe.key(), dedupe.eventTime(), within),
            KEY_HASH,
            rows,
            col(DedupeSettings.CONTENDS),
            census,
            files,
            near,
            commit);
    repeats
        .dispositions()
        .forEach(
            (before, count) ->
                commit.counting(before, -count).counting(Dispositions.DUPLICATE, count));
    if (repeats.count() == 0) {
      return rows;
    }
    Column repeated = col(DuplicateFinder.REPEATED);
    Column reason =
        array(lit("an earlier record has the same " + String.join(", ", declared.key())));
    return repeats
        .marked()
        .withColumns(
            Map.of(
                Dispositions.DISPOSITION,
                when(repeated, Dispositions.DUPLICATE).otherwise(col(Dispositions.DISPOSITION)),
                Dispositions.REASONS,
                when(repeated, reason).otherwise(col(Dispositions.REASONS))))
        .drop(DuplicateFinder.REPEATED);
  }

  private Dataset<Row> checkUniqueness(
      Dataset<Row> rows, Rule rule, BatchStatistics census, BatchWrites commit) {
    DuplicateFinder.Found repeats =
        search(
            new DuplicateFinder(rule.columns(), Optional.empty(), Duration.ZERO),
            KEY_HASH + "_" + table.rules().uniqueness().indexOf(rule),
            rows,
            Dispositions.kept(),
            census,
            census.narrow(silver.view(), rule.columns()),
            lit(true),
            commit);
    long count = repeats.count();
    commit.counting(CountNames.RULE + rule.name(), count);
    if (rule.onFailure() != Rules.OnFailure.WARN) {
      commit.counting(CountNames.KEPT, -count).counting(Dispositions.REJECTED, count);
    }
    return table
        .rules()
        .record(
            repeats.marked(), Map.of(rule, when(col(DuplicateFinder.REPEATED), rule.repeated())))
        .drop(DuplicateFinder.REPEATED);
  }

  private DuplicateFinder.Found search(
      DuplicateFinder repeats,
      String hashes,
      Dataset<Row> rows,
      Column contends,
      BatchStatistics census,
      TableSnapshot files,
      Column near,
      BatchWrites commit) {
    Optional<long[]> batch = census.hashes(hashes);
    if (batch.isEmpty()) {
      indexes.remove(hashes);
      return repeats.amongAll(rows, contends, files, near, commit);
    }
    KeyIndex.Suspects suspects =
        indexes
            .computeIfAbsent(hashes, name -> new KeyIndex(silver))
            .suspects(batch.get(), files, repeats.hash());
    return repeats.among(suspects, rows, census.size(), col(hashes), contends, near, commit);
  }

  private Map<String, Column> hashes(StructType judged) {
    Map<String, Column> hashes = new LinkedHashMap<>();
    table
        .dedupe()
        .ifPresent(
            dedupe ->
                hashes.put(
                    KEY_HASH,
                    when(
                        col(DedupeSettings.CONTENDS),
                        DuplicateFinder.hashOf(dedupe.in(judged).key()))));
    table
        .rules()
        .uniqueness()
        .forEach(
            rule ->
                hashes.put(
                    KEY_HASH + "_" + table.rules().uniqueness().indexOf(rule),
                    when(Dispositions.kept(), DuplicateFinder.hashOf(rule.columns()))));
    return hashes;
  }

  /** The columns in which a batch is compared with the table. */
  private List<String> compared(StructType stored) {
    return Stream.concat(
            table.dedupe().stream().flatMap(dedupe -> dedupe.in(stored).columns()),
            table.rules().uniqueness().stream().flatMap(rule -> rule.columns().stream()))
        .toList();
  }
}
