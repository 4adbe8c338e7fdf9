package dev.medallion.gold.internal;

import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.Batch;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.BatchResult;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.Target;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.commit.BatchCommitter;
import dev.medallion.framework.internal.commit.BatchWrites;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.table.SpecReader;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.internal.Schemas;
import java.time.Clock;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** Runs SQL tables over silver tables that the test changes by itself. */
final class QueryRig implements SpecReader {
  /** Identifies an input row. Queries do not see it, so their inputs can have equal rows. */
  static final String ID = "_version_id";

  final RunContext context;
  private final ProblemCollector problems = new ProblemCollector();
  private final Map<String, TableSpec> tables = new HashMap<>();
  private final Map<String, Long> batches = new HashMap<>();

  QueryRig(RunContext context) {
    this.context = context;
  }

  /** Has each refresh look for the relevant rows, as it does in large tables. */
  QueryRig treatingInputsAsLarge() {
    context.spark().conf().set(QueryRefresh.SMALL_INPUT_BYTES, "0");
    return this;
  }

  /** Upserts rows by {@link #ID}, and deletes those with {@code _deleted}. */
  void change(String table, Dataset<Row> rows) {
    commit(table, rows, BatchResult.upsert(rows, ID), true);
  }

  void append(String table, Dataset<Row> rows) {
    commit(table, rows, BatchResult.of(rows), false);
  }

  SqlTable define(String name, String sql, Object... more) {
    Map<String, Object> settings = new HashMap<>(Map.of("sql", sql));
    for (int index = 0; index < more.length; index += 2) {
      settings.put((String) more[index], more[index + 1]);
    }
    SqlTable table = new SqlTable(name, Settings.of(settings), this, context.spark());
    problems.result().orThrow();
    tables.put(name, table);
    return table;
  }

  JobStatus run(SqlTable table) {
    return run(table, Clock.systemUTC());
  }

  JobStatus run(SqlTable table, Clock clock) {
    BaseStreamingJob job = table.job(context, clock);
    job.start();
    job.awaitTermination();
    return job.status();
  }

  Dataset<Row> rows(String table) {
    Dataset<Row> rows = ManagedTable.named(context, table).view().rows();
    return rows.select(Schemas.columns(Schemas.userNames(rows.schema())));
  }

  TableSpec.Explanation explain(SqlTable table) {
    return table.explain(
        context.forValidation(
            table.inputs().stream()
                .collect(
                    Collectors.toMap(
                        name -> name, name -> ManagedTable.named(context, name).schema()))));
  }

  @Override
  public PipelineConfig config() {
    return context.config();
  }

  @Override
  public ProblemCollector problems() {
    return problems;
  }

  @Override
  public Optional<TableSpec> table(
      String name, List<String> layers, Function<String, Problem> place) {
    return Optional.of(tables.get(name));
  }

  private void commit(String table, Dataset<Row> rows, BatchResult result, boolean changes) {
    tables.computeIfAbsent(
        table,
        name ->
            new Input(
                new TableSpec.Traits(
                    name,
                    "test",
                    Optional.empty(),
                    Optional.empty(),
                    changes,
                    List.of(),
                    List.of())));
    BatchMark mark =
        new BatchMark("test/" + table, "rig", batches.merge(table, 1L, Long::sum) - 1, "");
    try (BatchWrites writes = (BatchWrites) result) {
      BatchCommitter.of(Target.table(config().location(table)), List.of(), table, context, () -> {})
          .commit(writes, new Batch(mark, rows, Lineage.start("test", context)));
    }
  }

  private record Input(Traits traits) implements TableSpec {
    @Override
    public String name() {
      return traits.table();
    }

    @Override
    public Trigger trigger() {
      throw new UnsupportedOperationException();
    }

    @Override
    public Optional<BaseStreamingJob> job(RunContext context) {
      throw new UnsupportedOperationException();
    }

    @Override
    public AuditReport audit(RunContext context, AuditPeriod period) {
      throw new UnsupportedOperationException();
    }

    @Override
    public Source source() {
      throw new UnsupportedOperationException();
    }

    @Override
    public Optional<StructType> analyze(RunContext validation, ProblemCollector problems) {
      throw new UnsupportedOperationException();
    }
  }
}
