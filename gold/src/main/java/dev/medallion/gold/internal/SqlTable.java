package dev.medallion.gold.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.hash.Hashing;
import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Load;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.ChangeFeed;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.audit.AuditSnapshot;
import dev.medallion.framework.internal.delta.SchemaEvolution;
import dev.medallion.framework.internal.delta.TableVersions;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.spark.BatchCache;
import dev.medallion.framework.internal.spark.InternalRows;
import dev.medallion.framework.internal.spark.PlanLineage;
import dev.medallion.framework.internal.spark.SensitiveLineage;
import dev.medallion.framework.internal.table.SpecReader;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.gold.internal.spark.CompiledQuery;
import dev.medallion.gold.internal.spark.InputPlaceholders;
import dev.medallion.gold.internal.spark.SqlQuery;
import dev.medallion.gold.internal.versions.InputGraph;
import dev.medallion.gold.internal.versions.InputVersions;
import dev.medallion.internal.ColumnLineage;
import dev.medallion.internal.Schemas;
import dev.medallion.internal.SensitiveColumns;
import dev.medallion.internal.UnknownSchemaException;
import java.time.Clock;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** A {@code silver.NAME} or {@code gold.NAME} section that has {@code sql} or {@code sql-file}. */
public final class SqlTable implements TableSpec {
  private static final Option<List<String>> KEY =
      Option.texts("key")
          .orElse(List.of())
          .describedAs(
              "Columns that identify a row. It is checked at each batch, and publications upsert by it.");
  private static final Option<TableQuery.Refresh> REFRESH =
      Option.choice("refresh", TableQuery.Refresh.class)
          .orElse(TableQuery.Refresh.AUTO)
          .describedAs(
              "`auto` takes the cheaper way for each batch; `incremental` refuses a query that is not; `full` always recomputes.");
  private static final Option<List<String>> PARTITION_BY =
      Option.texts("partition-by")
          .orElse(List.of())
          .describedAs("The columns to partition the table by.");

  public static final List<Option<?>> OPTIONS =
      List.of(
          SqlSource.SQL,
          SqlSource.SQL_FILE,
          KEY,
          REFRESH,
          TableSpec.DESCRIPTION,
          TableSpec.COLUMN_DESCRIPTIONS,
          PARTITION_BY,
          PipelineConfig.TRIGGER);

  private static final List<String> RESERVED =
      List.of(
          Lineage.COLUMN,
          Load.DELETED,
          ChangeFeed.TYPE,
          ChangeFeed.VERSION,
          ChangeFeed.TIMESTAMP,
          TableVersions.WEIGHT);

  private final String name;
  private final Settings settings;
  private final Trigger trigger;
  private final Map<String, Traits> inputs = new LinkedHashMap<>();
  private final Optional<SqlSource> source;
  private final Optional<SqlQuery> sql;
  private final TableQuery query;
  private boolean hasAllInputs = true;
  private List<String> shown = List.of();

  /** Reads what can be read, and reports the rest. */
  public SqlTable(String name, Settings settings, SpecReader reader, SparkSession spark) {
    ProblemCollector problems = reader.problems();
    problems.add(settings.without(List.of(GoldTable.FROM)).check(OPTIONS));
    if (settings.has(GoldTable.FROM)) {
      problems.add(
          settings.problem(
              GoldTable.FROM, "cannot be combined with a query, which names its own inputs."));
    }
    this.name = name;
    this.settings = settings;
    this.trigger = reader.triggerOf(settings);
    this.source = problems.attempt(() -> SqlSource.read(settings));
    this.sql =
        source.flatMap(
            text -> problems.attempt(() -> text.placing(() -> new SqlQuery(spark, text.text()))));
    sql.ifPresent(
        parsed ->
            parsed
                .tables()
                .forEach(
                    (written, line) ->
                        reader
                            .table(
                                reader.spelling(written),
                                List.of("silver", "gold"),
                                message -> source.orElseThrow().problem(line, message))
                            .ifPresentOrElse(
                                input -> inputs.put(written, input.traits()),
                                () -> hasAllInputs = false)));
    List<Traits> distinct = inputs.values().stream().distinct().toList();
    InputGraph graph =
        InputGraph.of(
            distinct.stream().map(Traits::table).toList(),
            table ->
                reader
                    .table(table, List.of("bronze", "silver", "gold"), settings::problem)
                    .map(TableSpec::inputs)
                    .orElse(List.of())
                    .stream()
                    .filter(input -> !input.endsWith("."))
                    .toList());
    this.query =
        new TableQuery(
            graph,
            distinct,
            this::resolve,
            problems.find(settings, KEY).orElse(List.of()),
            problems.find(settings, REFRESH).orElse(TableQuery.Refresh.AUTO),
            "sql",
            Map.of(
                "sql",
                "the query "
                    + Hashing.sha256()
                        .hashString(sql.map(SqlQuery::normalized).orElse(""), UTF_8)
                        .toString()
                        .substring(0, 12),
                "time-zone",
                reader.config().timeZone().getId(),
                PARTITION_BY.key(),
                problems.find(settings, PARTITION_BY).orElse(List.of()).toString()));
  }

  public static boolean defines(Settings section) {
    return section.has(SqlSource.SQL) || section.has(SqlSource.SQL_FILE);
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public List<String> inputs() {
    return query.graph().inputs();
  }

  @Override
  public Optional<String> sql() {
    return source.map(SqlSource::text);
  }

  @Override
  public List<String> alignedWith() {
    return query.graph().aligned();
  }

  @Override
  public Trigger trigger() {
    return trigger;
  }

  @Override
  public Source source() {
    return query.source();
  }

  @Override
  public List<String> partitionBy() {
    return settings.get(PARTITION_BY);
  }

  @Override
  public List<String> counted() {
    return CountNames.REFRESHES;
  }

  @Override
  public Traits traits() {
    return new Traits(
        name,
        query.inputs().stream()
            .map(Traits::sourceSystem)
            .distinct()
            .collect(Collectors.joining(", ")),
        Optional.empty(),
        Optional.empty(),
        true,
        query.key(),
        shown);
  }

  @Override
  public Optional<StructType> analyze(RunContext validation, ProblemCollector problems) {
    Optional<StructType> columns =
        sql.filter(parsed -> hasAllInputs)
            .flatMap(
                parsed ->
                    problems.attempt(
                        () ->
                            SensitiveLineage.schemaOf(
                                resolve(
                                    validation,
                                    table -> {
                                      // Only a run knows the lineage column.
                                      if (parsed.mentions(Lineage.COLUMN)) {
                                        throw new UnknownSchemaException();
                                      }
                                      return validation.table(table).schema();
                                    }))));
    shown =
        columns.stream()
            .flatMap(schema -> Schemas.names(schema).stream())
            .filter(Schemas::isAdded)
            .toList();
    if (columns.isPresent() && query.refresh() == TableQuery.Refresh.INCREMENTAL) {
      query.validate(validation).obstacles().stream()
          .findFirst()
          .ifPresent(
              obstacle ->
                  problems.add(
                      settings.problem(
                          REFRESH,
                          "the query is not incremental: "
                              + obstacle.reason()
                              + ". "
                              + obstacle.advice()
                              + " Or set refresh = auto.")));
    }
    return columns;
  }

  @Override
  public Optional<BaseStreamingJob> job(RunContext context) {
    return Optional.of(job(context, Clock.systemUTC()));
  }

  BaseStreamingJob job(RunContext context, Clock clock) {
    return new QueryJob(
        this, query, context.withSparkSetting(CompiledQuery.SORT_AGGREGATES, "true"), clock);
  }

  @Override
  public Explanation explain(RunContext validation) {
    return query.explain(validation);
  }

  @Override
  public ColumnLineage columnLineage(RunContext validation) {
    if (sql.orElseThrow().mentions(Lineage.COLUMN)) {
      throw new UnknownSchemaException();
    }
    return PlanLineage.of(resolve(validation, table -> validation.table(table).schema()));
  }

  @Override
  public AuditReport audit(RunContext run, AuditPeriod period) {
    RunContext context = run.withSparkSetting(CompiledQuery.SORT_AGGREGATES, "true");
    AuditSnapshot snapshot = AuditSnapshot.of(context, name);
    if (snapshot.mark().isEmpty()) {
      return AuditReport.unchecked(name, "It has committed no batch yet.");
    }
    InputVersions versions =
        InputVersions.of(AuditSnapshot.placed(snapshot.mark().get()), inputs());
    try (BatchCache cache = new BatchCache()) {
      Dataset<Row> wanted =
          cache.rows(
              compileFor(versions, context).result(QueryRefresh.at(versions, context, cache)));
      StructType stored = snapshot.files().rows().schema();
      if (Arrays.stream(wanted.schema().fields())
          .anyMatch(
              column ->
                  Schemas.field(stored, column.name())
                      .filter(
                          held ->
                              held.dataType()
                                      .catalogString()
                                      .equals(column.dataType().catalogString())
                                  || !SchemaEvolution.canEvolve(held.dataType(), column.dataType()))
                      .isEmpty())) {
        return AuditReport.unchecked(
            name, "Its inputs have new or wider columns, which its next run will add.");
      }
      return new QueryComparison(
              name, Optional.of(query.key()).filter(key -> !key.isEmpty()), QueryComparison.MISSING)
          .report(wanted, snapshot.files().rows());
    }
  }

  @Override
  public Optional<Dataset<Row>> rowsFrom(
      String input, Dataset<Row> rows, String tag, RunContext context) {
    return AuditSnapshot.of(context, name)
        .mark()
        .map(mark -> InputVersions.of(AuditSnapshot.placed(mark), inputs()))
        .flatMap(
            versions ->
                compileFor(versions, context)
                    .trace(QueryRefresh.at(versions, context, new BatchCache()), input, rows, tag));
  }

  private CompiledQuery compileFor(InputVersions versions, RunContext context) {
    return query.compile(
        context, versions.date().isEmpty() ? LocalDate.EPOCH : LocalDate.parse(versions.date()));
  }

  /** A query sees the user's columns of an input, and those of Medallion's that it names. */
  private Dataset<Row> resolve(RunContext context, Function<String, StructType> columns) {
    SqlQuery parsed = sql.orElseThrow();
    Dataset<Row> result =
        source
            .orElseThrow()
            .placing(
                () ->
                    parsed.analyze(
                        context.spark(),
                        written -> {
                          Traits input = Objects.requireNonNull(inputs.get(written));
                          return InputPlaceholders.of(
                              context.spark(),
                              input.table(),
                              SensitiveColumns.flag(
                                  new StructType(
                                      Arrays.stream(columns.apply(input.table()).fields())
                                          .filter(
                                              field ->
                                                  !Schemas.isAdded(field.name())
                                                      || input.shown().contains(field.name())
                                                      || parsed.mentions(field.name()))
                                          .map(
                                              field ->
                                                  DataTypes.createStructField(
                                                      field.name(),
                                                      field.dataType(),
                                                      true,
                                                      ColumnLineage.onlyLabel(field.metadata())))
                                          .toArray(StructField[]::new)),
                                  SensitiveColumns.in(columns.apply(input.table()))));
                        }));
    checkColumns(result.schema()).orThrow();
    return result;
  }

  private ValidationResult checkColumns(StructType schema) {
    List<Problem> found = new ArrayList<>();
    Set<String> seen = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    for (StructField column : schema.fields()) {
      String subject = "the column \"" + column.name() + "\" ";
      boolean reserved =
          RESERVED.stream().anyMatch(column.name()::equalsIgnoreCase)
              || column.name().matches("(?i)_(stored_|state_.*_part\\d).*");
      if (!seen.add(column.name()) || reserved) {
        found.add(
            source
                .orElseThrow()
                .problem(
                    1,
                    subject
                        + (reserved
                            ? "has a name that Delta or Medallion uses."
                            : "is in the result twice.")
                        + " Rename it with AS."));
      } else if (column
          .dataType()
          .existsRecursively(type -> type.typeName().matches("void|interval.*|time\\(.*"))) {
        found.add(
            source
                .orElseThrow()
                .problem(
                    1,
                    subject
                        + "is "
                        + column.dataType().sql()
                        + ", which Delta cannot store. CAST it to another type."));
      } else if (query.key().stream().anyMatch(column.name()::equalsIgnoreCase)
          && !InternalRows.isOrderable(column.dataType())) {
        found.add(
            settings.problem(
                KEY, subject + "is " + column.dataType().sql() + ", which cannot be compared."));
      }
    }
    return new ValidationResult(found)
        .and(ValidationResult.ofColumns(schema, query.key(), settings, KEY))
        .and(ValidationResult.ofColumns(schema, partitionBy(), settings, PARTITION_BY));
  }
}
