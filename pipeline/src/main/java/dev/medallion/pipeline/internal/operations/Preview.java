package dev.medallion.pipeline.internal.operations;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.struct;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.Engine;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.RecordParts;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.audit.AuditSnapshot;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableChange;
import dev.medallion.framework.internal.delta.TableLayout;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.gold.internal.GoldTable;
import dev.medallion.internal.Schemas;
import dev.medallion.internal.SensitiveColumns;
import dev.medallion.pipeline.internal.graph.JobRenames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.pipeline.internal.run.RebuildMarker;
import dev.medallion.silver.internal.SilverTable;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.function.BiFunction;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/**
 * Computes a table as a {@link Rebuild} would, with the same job but in a temporary folder, and
 * compares it with the stored one. It takes no lock, and writes nothing under {@code storage}.
 */
public final class Preview {
  /**
   * How much is compared and shown.
   *
   * @param share of the rows, from above 0 to 1
   * @param samples the most rows to show of each kind of change
   */
  public record Limits(AuditPeriod period, double share, int samples) {
    public static final Limits NONE = new Limits(AuditPeriod.ALL, 1, 5);

    boolean leaveRowsOut() {
      return !period.equals(AuditPeriod.ALL) || share < 1;
    }
  }

  private final PipelineGraph graph;
  private final TableSpec table;
  private final Limits limits;
  private final String folder;
  private final List<JobSpec> computed;
  private final Optional<String> limitedInput;
  private final RunContext staging;
  private final PipelineRunner runner;

  /**
   * @param scratch a folder that all executors can reach; by default this machine's temporary one
   */
  public Preview(PipelineGraph graph, String name, Limits limits, Optional<String> scratch) {
    RunContext context = graph.context();
    JobSpec job = graph.job(name);
    if (!RebuildScope.isDerived(job)) {
      throw invalid(
          job.name() + " is not a silver or gold table, and only those can be previewed.");
    }
    if (scratch.isEmpty() && !context.spark().sparkContext().isLocal()) {
      throw invalid("On a cluster, give --scratch a folder that all executors can reach.");
    }
    RebuildMarker.refuseIfPresent(context);
    new JobRenames(graph).refuseIfPending();
    this.graph = graph;
    this.table = (TableSpec) job;
    this.limits = limits;
    this.folder =
        scratch.orElseGet(() -> System.getProperty("java.io.tmpdir"))
            + "/medallion-preview-"
            + UUID.randomUUID();
    this.computed = withMissingInputs(job).distinct().toList();
    // Any other table needs all of its input for each of its rows.
    this.limitedInput =
        Optional.of(table)
            .filter(
                spec ->
                    limits.leaveRowsOut()
                        && spec instanceof SilverTable
                        && !spec.traits().changes()
                        && spec.checkpoint(context).orElseThrow().editedSettings().isEmpty())
            .map(spec -> spec.inputs().get(0));
    this.staging =
        Engine.stagedIn(
            context,
            folder,
            Stream.concat(
                    computed.stream().flatMap(each -> each.tables().stream()),
                    limitedInput.stream())
                .toList());
    this.runner =
        new PipelineRunner(new PipelineGraph(staging, graph.jobs(), graph.columns()), computed);
    if (limitedInput.isEmpty()
        && !limits.period().equals(AuditPeriod.ALL)
        && timeColumn().isEmpty()) {
      throw invalid(
          name
              + " has no time of arrival and no window, so it cannot be limited by --since or --until.");
    }
  }

  public PipelineRunner runner() {
    return runner;
  }

  /** The report, unless the runner was stopped. */
  public Optional<PreviewReport> run() {
    AuditSnapshot stored = AuditSnapshot.of(forReading(graph.context()), table.name());
    StoragePath scratch = StoragePath.at(folder, staging.spark());
    try {
      scratch.createPrivateFolder();
      limitedInput.ifPresent(this::copyLimited);
      runner.runWithoutLock(List.of(new PipelineRunner.Phase(runner.jobs(), staging)));
      if (runner.statuses().stream().anyMatch(job -> job.state() != JobStatus.State.FINISHED)) {
        return Optional.empty();
      }
      computed.forEach(each -> RebuildScope.requireComplete(each, computed, staging));
      return Optional.of(compare(stored));
    } finally {
      Stream.concat(
              computed.stream().flatMap(each -> each.tables().stream()), limitedInput.stream())
          .forEach(name -> ManagedTable.drop(staging.spark(), staging.config().location(name)));
      scratch.delete();
    }
  }

  private Stream<JobSpec> withMissingInputs(JobSpec job) {
    return Stream.concat(
        RebuildScope.missingInputs(job, graph).stream()
            .flatMap(
                input -> {
                  if (!RebuildScope.isDerived(input)) {
                    throw RebuildScope.lacksInput(job, input);
                  }
                  return withMissingInputs(input);
                }),
        Stream.of(job));
  }

  private void copyLimited(String bronze) {
    Dataset<Row> rows = limited(graph.table(bronze).view());
    ManagedTable copy = ManagedTable.named(staging, bronze);
    copy.ensure(new TableLayout(rows.schema(), List.of(), List.of(), TableLayout.Feed.APPENDS));
    copy.commit(TableChange.append(rows), new BatchMark("preview", "preview", 0, ""));
  }

  private Dataset<Row> limited(TableSnapshot records) {
    Dataset<Row> rows = limits.period().of(records);
    return rows.where(
        RowComparison.sampled(
            struct(Schemas.columns(RecordParts.recordIdentity(rows.schema()))), limits.share()));
  }

  private PreviewReport compare(AuditSnapshot stored) {
    Optional<String> aside =
        table.companions().stream()
            .filter(name -> name.matches("(quarantine|late)\\..*"))
            .findFirst();
    Optional<Dataset<Row>> oldAside =
        aside
            .map(name -> ManagedTable.named(forReading(graph.context()), name))
            .filter(old -> stored.version() >= 0 && old.id().isPresent())
            .map(old -> limited(stored.beside(old)));
    // The record that they repeat may lie outside the limits.
    UnaryOperator<Dataset<Row>> comparable =
        rows ->
            oldAside
                .filter(old -> limitedInput.isPresent())
                .map(
                    old ->
                        MetadataColumns.except(
                            rows,
                            old.where(
                                col(Dispositions.DISPOSITION).equalTo(Dispositions.DUPLICATE))))
                .orElse(rows);
    Dataset<Row> after =
        comparable.apply(ManagedTable.named(forReading(staging), table.name()).view().rows());
    Dataset<Row> before = stored.version() < 0 ? after.limit(0) : records(stored.files());
    Optional<List<String>> key = key(before.schema(), after.schema());
    Predicate<String> shown =
        name -> !Schemas.isAdded(name) || table.traits().shown().contains(name);
    Column within =
        timeColumn()
            .filter(name -> limitedInput.isEmpty() && Schemas.has(before.schema(), name))
            .map(this::inPeriod)
            .orElse(lit(true));
    double share = limitedInput.isPresent() ? 1 : limits.share();
    // The staged table also knows the sensitive ones among the columns that new fields add.
    List<String> sensitive =
        Stream.concat(
                graph.sensitiveColumns(table.name()).stream(),
                SensitiveColumns.in(ManagedTable.named(staging, table.name()).schema()).stream())
            .toList();
    List<String> exposed = exposed();
    RowComparison.Result rows =
        new RowComparison(
                shown,
                key,
                within,
                Stream.concat(sensitive.stream(), exposed.stream()).toList(),
                sensitive)
            .of(before, after, share, limits.samples());
    Optional<PreviewReport.SetAside> quarantine =
        aside.map(
            name -> {
              Dataset<Row> now =
                  comparable.apply(limited(ManagedTable.named(forReading(staging), name).view()));
              return setAside(
                  name,
                  oldAside.map(comparable).orElse(now.limit(0)),
                  now,
                  exposed.isEmpty() ? List.of() : List.of(Dispositions.REASONS));
            });
    List<String> downstream =
        graph.from(table).stream()
            .filter(job -> job != table && job.rebuilt() == JobSpec.Rebuilt.WITH_INPUTS)
            .map(JobSpec::name)
            .toList();
    return new PreviewReport(
        table.name(),
        columns(
            stored.version() < 0 ? new StructType() : Schemas.filter(before.schema(), shown),
            Schemas.filter(after.schema(), shown)),
        key.orElse(List.of()),
        rows,
        quarantine,
        downstream,
        notes(stored));
  }

  /**
   * The columns that the edit makes sensitive or pseudonyms, whose real values the stored rows and
   * reasons have.
   */
  private List<String> exposed() {
    StructType stored = graph.table(table.name()).schema();
    return table instanceof SilverTable silver
        ? silver.sensitiveInput().stream()
            .filter(name -> !SensitiveColumns.isDeclared(stored, name))
            .toList()
        : List.of();
  }

  private Dataset<Row> records(TableSnapshot files) {
    return limitedInput.isPresent() ? limited(files) : files.rows();
  }

  private PreviewReport.SetAside setAside(
      String name, Dataset<Row> before, Dataset<Row> after, List<String> maskedBefore) {
    List<String> position = MetadataColumns.position(after.schema());
    Predicate<String> shown =
        column ->
            position.contains(column)
                || column.equals(Dispositions.DISPOSITION)
                || column.equals(Dispositions.REASONS);
    return new PreviewReport.SetAside(
        name,
        AuditReport.tally(before, col(Dispositions.DISPOSITION), lit(1)),
        AuditReport.tally(after, col(Dispositions.DISPOSITION), lit(1)),
        new RowComparison(
                shown,
                identity(before.schema(), after.schema()),
                lit(true),
                maskedBefore,
                List.of())
            .of(before, after, 1, limits.samples()));
  }

  /** One aggregate of all its input has an empty key, which pairs its only row. */
  private Optional<List<String>> key(StructType before, StructType after) {
    if (table instanceof SilverTable && !table.traits().changes()) {
      return identity(before, after);
    }
    return Optional.of(table.traits().key())
        .filter(
            key ->
                (table instanceof GoldTable || !key.isEmpty())
                    && key.stream()
                        .allMatch(name -> Schemas.has(before, name) && Schemas.has(after, name)));
  }

  private static Optional<List<String>> identity(StructType before, StructType after) {
    return Optional.of(
            MetadataColumns.identity(after).stream()
                .filter(name -> Schemas.has(before, name) && Schemas.has(after, name))
                .toList())
        .filter(key -> key.size() > 1);
  }

  private Optional<String> timeColumn() {
    return table instanceof SilverTable
        ? Optional.of(MetadataColumns.INGESTED_AT)
        : table.traits().eventTime();
  }

  private Column inPeriod(String time) {
    Column value = Schemas.column(time);
    return limits
        .period()
        .since()
        .map(since -> value.geq(lit(since)))
        .orElse(lit(true))
        .and(limits.period().until().map(until -> value.lt(lit(until))).orElse(lit(true)));
  }

  private static List<PreviewReport.ColumnChange> columns(StructType before, StructType after) {
    BiFunction<StructType, String, Optional<String>> type =
        (schema, name) ->
            Schemas.field(schema, name).map(field -> field.dataType().asNullable().sql());
    return Stream.concat(
            Schemas.names(after).stream(),
            Schemas.names(before).stream().filter(name -> !Schemas.has(after, name)))
        .map(
            name ->
                new PreviewReport.ColumnChange(
                    name, type.apply(before, name), type.apply(after, name)))
        .filter(column -> !column.before().equals(column.after()))
        .toList();
  }

  private List<String> notes(AuditSnapshot stored) {
    List<String> notes = new ArrayList<>();
    if (stored.version() < 0) {
      notes.add("The table does not exist yet.");
    }
    if (limitedInput.isPresent()) {
      notes.add(
          "Only the records within the limits were computed, without those that are duplicates now.");
    } else if (limits.leaveRowsOut()) {
      notes.add("Only the rows within the limits are counted.");
    }
    table.after().stream()
        .map(graph::job)
        .filter(input -> RebuildScope.isDerived(input) && Plan.needsRebuild(input, graph))
        .forEach(
            input ->
                notes.add(input.name() + " needs a rebuild too, and was read as it is stored."));
    if (WriterLock.holder(graph.context()).isPresent()) {
      notes.add(
          "The pipeline is running, so rows that the stored table had yet to read count as differences.");
    }
    return notes;
  }

  /** Samples get their times as instants, whatever this machine's time zone is. */
  private static RunContext forReading(RunContext context) {
    return context.withSparkSetting("spark.sql.datetime.java8API.enabled", "true");
  }

  private static InvalidSettingsException invalid(String message) {
    return new InvalidSettingsException(new Problem("", 0, "", message));
  }
}
