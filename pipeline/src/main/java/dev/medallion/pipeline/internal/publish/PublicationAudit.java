package dev.medallion.pipeline.internal.publish;

import static org.apache.spark.sql.functions.bool_or;
import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.greatest;
import static org.apache.spark.sql.functions.least;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.sum;
import static org.apache.spark.sql.functions.to_json;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.internal.CheckpointProblem;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.audit.AuditSnapshot;
import dev.medallion.framework.internal.audit.SinkRows;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.spark.MaterializedBatch;
import dev.medallion.framework.internal.table.TableExtractor;
import dev.medallion.internal.Schemas;
import dev.medallion.internal.SensitiveColumns;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.expressions.Window;
import org.apache.spark.sql.expressions.WindowSpec;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/**
 * A published table equals its source. The ledger is read before and after the target; a row that
 * the batches in between changed may have any of its values.
 */
public record PublicationAudit(
    RunContext context, Publication publication, JobCheckpoint checkpoint, AuditPeriod period) {

  private static final int MOST_ATTEMPTS = 3;
  private static final String BEFORE = "_before";
  private static final String AFTER = "_after";
  private static final String FOUND = "_found";

  public AuditReport run() {
    Optional<String> obstacle = new SinkRows(publication.target(), context).obstacle();
    if (obstacle.isPresent()) {
      return AuditReport.unchecked(publication.name(), obstacle.get());
    }
    if (publication.awaitsDifference(context)) {
      return AuditReport.unchecked(publication.name(), "It has yet to send its rebuilt table.");
    }
    boolean finished = checkpoint.finishedOffset().isPresent();
    for (int attempt = 1; ; attempt++) {
      Optional<BatchMark> before = lastBatch();
      if (before.isEmpty()) {
        if (finished) {
          throw new MedallionException(
              new CheckpointProblem(
                      Remedy.TARGET_BEHIND_CHECKPOINT, "Its target has been dropped or emptied.")
                  .explain(publication.name()));
        }
        return AuditReport.unchecked(publication.name(), "It has committed no batch yet.");
      }
      try (MaterializedBatch target = new MaterializedBatch(readBack())) {
        long rows = target.rows().count();
        BatchMark after = lastBatch().orElse(before.get());
        AuditReport report = compare(before.get(), after, target.rows(), rows);
        // A row that changed and changed back while the target was read looks wrong only once.
        if (report.faults().isEmpty() || after.equals(before.get()) || attempt == MOST_ATTEMPTS) {
          return report;
        }
      }
    }
  }

  /**
   * By the ledger alone, so that a target which has lost rows is compared, and the rows are named.
   */
  private Optional<BatchMark> lastBatch() {
    return publication
        .target()
        .lastBatch(checkpoint.committer().job(), context)
        .filter(mark -> mark.batchId() >= 0);
  }

  private Dataset<Row> readBack() {
    StructType schema = ManagedTable.named(context, publication.source().table()).schema();
    StructType sent = new StructType(fields(schema).toArray(StructField[]::new));
    return new SinkRows(publication.target(), context).read(sent);
  }

  private List<StructField> fields(StructType schema) {
    return publication.columns(schema).stream()
        .flatMap(name -> Schemas.field(schema, name).stream())
        .toList();
  }

  private AuditReport compare(BatchMark before, BatchMark after, Dataset<Row> target, long size) {
    ManagedTable table = ManagedTable.named(context, publication.source().table());
    List<StructField> fields = fields(table.schema());
    boolean limited = period.limits(table.schema());
    Function<BatchMark, Dataset<Row>> source =
        mark -> {
          TableSnapshot files = table.viewAt(TableExtractor.endVersion(AuditSnapshot.placed(mark)));
          return limited ? period.of(files) : files.rows();
        };
    Dataset<Row> all =
        counted(target, fields, 0, 0, 1)
            .union(counted(source.apply(before), fields, 1, after.equals(before) ? 1 : 0, 0));
    all = after.equals(before) ? all : all.union(counted(source.apply(after), fields, 0, 1, 0));
    Column[] values = Schemas.columns(fields.stream().map(StructField::name).toList());
    Dataset<Row> rows =
        all.groupBy(values).agg(sum(BEFORE).as(BEFORE), sum(AFTER).as(AFTER), sum(FOUND).as(FOUND));

    Column least = least(col(BEFORE), col(AFTER));
    Column most = greatest(col(BEFORE), col(AFTER));
    Column missing = greatest(least.minus(col(FOUND)), lit(0L));
    // Unless the target is a mirror it may have others' rows.
    Column stray =
        publication.mirrors() && !limited ? greatest(col(FOUND).minus(most), lit(0L)) : lit(0L);
    if (!publication.key().isEmpty() && publication.rowIds(table.schema()).isEmpty()) {
      WindowSpec key = Window.partitionBy(Schemas.columns(publication.key()));
      Column settled = not(bool_or(col(BEFORE).notEqual(col(AFTER))).over(key));
      // Where several rows share a key of the sink's own, it keeps one of them.
      Column present = bool_or(col(FOUND).gt(0).and(most.gt(0))).over(key);
      missing = when(settled.and(not(present)), missing).otherwise(0L);
      stray = when(settled, stray).otherwise(0L);
    }
    Dataset<Row> outcomes =
        rows.select(
            to_json(
                    struct(
                        SensitiveColumns.masked(
                            fields.stream().map(StructField::name).toList(),
                            Schemas::column,
                            SensitiveColumns.in(table.schema()))))
                .as("row"),
            missing.as("missing"),
            stray.as("stray"),
            col(AFTER));
    Row totals =
        outcomes
            .select(
                Stream.of("missing", "stray", AFTER)
                    .map(name -> coalesce(sum(name), lit(0L)))
                    .toArray(Column[]::new))
            .first();

    AuditReport report = AuditReport.of(publication.name());
    String name = publication.source().table();
    report.figures().put("rows of " + name + " sent", totals.getLong(2));
    report.figures().put("rows in the target", size);
    report.fault(
        "rows of " + name + " are not in the target",
        totals.getLong(0),
        outcomes.where("missing > 0"),
        col("row"));
    report.fault(
        "rows of the target are not in " + name,
        totals.getLong(1),
        outcomes.where("stray > 0"),
        col("row"));
    if (totals.getLong(0) > 0
        && publication.target().settings().has(Option.section("dead-letters"))) {
      report
          .notes()
          .add(
              "The target may have refused them; look in its dead letters. It will refuse them in a rebuild too, until it or the rows are fixed.");
    }
    return report;
  }

  private static Dataset<Row> counted(
      Dataset<Row> rows, List<StructField> fields, long before, long after, long found) {
    return rows.select(
        Stream.concat(
                fields.stream()
                    .map(field -> SinkRows.comparable(rows.schema(), field).as(field.name())),
                Stream.of(lit(before).as(BEFORE), lit(after).as(AFTER), lit(found).as(FOUND)))
            .toArray(Column[]::new));
  }
}
