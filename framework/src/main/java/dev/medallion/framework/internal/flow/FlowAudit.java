package dev.medallion.framework.internal.flow;

import static org.apache.spark.sql.functions.bool_or;
import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.greatest;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.sum;
import static org.apache.spark.sql.functions.to_json;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.Load;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Step;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.internal.ChangeFeed;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.audit.SinkRows;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.transform.steps.Steps;
import dev.medallion.internal.Failures;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.Schemas;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.expressions.Window;
import org.apache.spark.sql.expressions.WindowSpec;
import org.apache.spark.sql.types.StructType;

/**
 * A flow's target holds what the flow makes of its source. A flow keeps no copy of that source, so
 * a difference is a fault only where nothing else can explain it; otherwise the flow counts as not
 * checked.
 */
record FlowAudit(Flow flow, RunContext context, AuditReport report) {
  private static final String MADE = "_made";
  private static final String FOUND = "_found";
  private static final Set<String> UNCHANGING_SOURCES =
      Set.of("kafka", "file", "s3", "azure", "gcs");
  private static final Set<String> SELF_CONTAINED_STEPS =
      Set.of("map", "filter", "aggregation", "windowing");
  private static final Pattern UNREPEATABLE =
      Pattern.compile(
          "(?i)\\b(current_\\w+|localtimestamp|watermark)\\b|\\b(now|curdate|unix_timestamp|rand\\w*|uniform|uuid|shuffle|monotonically_increasing_id|spark_partition_id|first\\w*|last(_value)?|any_value|mode|(min|max)_by|collect_\\w+|\\w+_?agg|\\w*approx\\w*)\\s*\\(");
  private static final Pattern SELECTIVE_SINK = Pattern.compile("dead-letters|-condition|-where");

  /** Compares the target, whose last batch is {@code mark}, with the source. */
  void run(BatchMark mark) {
    BatchWrites writes;
    try {
      writes = flow.recompute(context);
    } catch (Exception e) {
      // Spark wraps what a task throws.
      if (Failures.find(e, MedallionException.class).isEmpty()) {
        throw e;
      }
      report.skip("The flow cannot be recomputed from its source: " + Failures.describe(e));
      return;
    }
    try (writes) {
      Dataset<Row> made = writes.change().rows().orElseThrow();
      if (Schemas.has(made.schema(), Load.DELETED) || ChangeFeed.describes(made.schema())) {
        report.skip("It carries changes, which cannot be compared with rows.");
        return;
      }
      Dataset<Row> outcomes =
          writes
              .cache()
              .rows(compare(made, new SinkRows(flow.sink(), context).read(made.schema())));
      Row totals =
          outcomes
              .select(
                  Stream.of("missing", "doubled", MADE, FOUND)
                      .map(name -> coalesce(sum(name), lit(0L)))
                      .toArray(Column[]::new))
              .first();
      long read = writes.counts().getOrDefault(CountNames.READ, 0L);
      long differing = totals.getLong(0) + totals.getLong(1);
      Optional<String> excuse =
          differing == 0 ? Optional.empty() : otherExplanation(mark, read, made.schema());
      if (excuse.isPresent()) {
        report.skip(
            "Its target differs in "
                + MessageText.count(differing, "row")
                + " from the flow's result on its current source. That may be harmless, since "
                + excuse.get()
                + ".");
        return;
      }
      report.figures().put("records in its source", read);
      report.figures().put("rows that it makes of them", totals.getLong(2));
      report.figures().put("rows in the target", totals.getLong(3));
      report.fault(
          "rows of the flow's result are not in the target",
          totals.getLong(0),
          outcomes.where("missing > 0"),
          col("row"));
      report.fault(
          "rows are in the target too often",
          totals.getLong(1),
          outcomes.where("doubled > 0"),
          col("row"));
    }
  }

  /**
   * The target may hold others' rows, and a batch flow that appends adds its own again at each run.
   */
  private Dataset<Row> compare(Dataset<Row> made, Dataset<Row> target) {
    StructType schema = made.schema();
    Column[] values = Schemas.columns(Schemas.names(schema));
    Dataset<Row> rows =
        counted(made, schema, 1, 0)
            .union(counted(target, schema, 0, 1))
            .groupBy(values)
            .agg(sum(MADE).as(MADE), sum(FOUND).as(FOUND));
    Column missing = greatest(col(MADE).minus(col(FOUND)), lit(0L));
    List<String> key = flow.sink().settings().get(Sink.UPSERT_KEYS);
    if (!key.isEmpty()) {
      // Of several rows with one key the sink keeps one.
      WindowSpec sameKey = Window.partitionBy(Schemas.columns(key));
      missing =
          when(bool_or(col(FOUND).gt(0).and(col(MADE).gt(0))).over(sameKey), 0L).otherwise(missing);
    }
    boolean repeats =
        flow.mode() == Flow.Mode.BATCH
            && flow.sink().settings().get(Sink.WRITE_MODE) == WriteMode.APPEND;
    Column doubled =
        repeats
            ? lit(0L)
            : when(col(MADE).gt(0), greatest(col(FOUND).minus(col(MADE)), lit(0L))).otherwise(0L);
    return rows.select(
        to_json(struct(values)).as("row"),
        missing.as("missing"),
        doubled.as("doubled"),
        col(MADE),
        col(FOUND));
  }

  private Optional<String> otherExplanation(BatchMark mark, long read, StructType made) {
    Optional<Long> then = FlowTotals.readUpTo(mark, flow, context);
    List<Step> steps = flow.steps().all();
    if (then.isEmpty()) {
      return Optional.of("it has been edited, or has no count of all that it has read");
    }
    if (then.get() != read
        || !flow.sink().lastBatch(mark.job(), context).equals(Optional.of(mark))) {
      return Optional.of(
          "it had read "
              + MessageText.count(then.get(), "record")
              + ", and its source has "
              + MessageText.count(read));
    }
    if (!UNCHANGING_SOURCES.contains(flow.source().type())) {
      return Optional.of("the rows of its source can change");
    }
    if (steps.stream()
        .anyMatch(
            step -> !SELF_CONTAINED_STEPS.contains(step.transformer().transformationType()))) {
      return Optional.of("a join or a user's step may have given other rows then");
    }
    boolean rounds =
        steps.stream().anyMatch(Steps::aggregates)
            && made.catalogString().matches(".*[:<,](double|float)[,>].*");
    if (rounds
        || !flow.rules().uniqueness().isEmpty()
        || UNREPEATABLE.matcher(flow.steps().describe() + " " + flow.rules().describe()).find()) {
      return Optional.of(
          "its result depends on the clock, on chance, or on the order and batching of rows");
    }
    return Optional.of("its sink may refuse or skip rows")
        .filter(reason -> SELECTIVE_SINK.matcher(flow.sink().toString()).find());
  }

  private static Dataset<Row> counted(Dataset<Row> rows, StructType schema, long made, long found) {
    return rows.select(
        Stream.concat(
                Arrays.stream(schema.fields())
                    .map(field -> SinkRows.comparable(rows.schema(), field).as(field.name())),
                Stream.of(lit(made).as(MADE), lit(found).as(FOUND)))
            .toArray(Column[]::new));
  }
}
