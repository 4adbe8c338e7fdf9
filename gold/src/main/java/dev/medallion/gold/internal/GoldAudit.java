package dev.medallion.gold.internal;

import static org.apache.spark.sql.functions.abs;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.concat;
import static org.apache.spark.sql.functions.concat_ws;
import static org.apache.spark.sql.functions.count;
import static org.apache.spark.sql.functions.greatest;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.max;
import static org.apache.spark.sql.functions.min;
import static org.apache.spark.sql.functions.sort_array;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.to_json;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.NullSafeKeys;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.audit.AuditSnapshot;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.spark.InternalRows;
import dev.medallion.framework.internal.table.TableExtractor;
import dev.medallion.framework.internal.transform.grouping.TimeWindows;
import dev.medallion.internal.Schemas;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.expressions.Window;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DoubleType;
import org.apache.spark.sql.types.FloatType;

/** Gold equals its query over the version of its source that its last batch ended at. */
record GoldAudit(RunContext context, GoldTable table, AuditPeriod period) {
  private static final String WANTED = "_wanted";
  private static final String FOUND = "_found";
  private static final String COPIES = "_copies";
  private static final String OUTCOME = "_outcome";
  private static final String EQUAL = "equal to the query";
  private static final String OPEN = "in windows that are still open";
  private static final String MISSING = "rows of the query are not in it";
  private static final String STRAY = "rows are not in the query";
  private static final String DOUBLED = "rows are in it more than once";
  private static final String DIFFERENT = "rows differ from the query";

  AuditReport run() {
    AuditSnapshot snapshot = AuditSnapshot.of(context, table.name());
    if (snapshot.mark().isEmpty()) {
      return AuditReport.unchecked(table.name(), "It has committed no batch yet.");
    }
    if (!table.isExact()
        && table.grouping().windows().orElseThrow().type() != TimeWindows.Type.TUMBLING) {
      return AuditReport.unchecked(
          table.name(),
          "With a watermark, sliding windows and sessions depend on how the rows fell into batches.");
    }
    TableSnapshot files =
        ManagedTable.named(context, table.from())
            .viewAt(TableExtractor.endVersion(AuditSnapshot.placed(snapshot.mark().get())));
    Dataset<Row> source =
        table.isExact()
            ? files.rows()
            : MetadataColumns.except(
                files.rows(), snapshot.beside(ManagedTable.named(context, table.late())).rows());
    Dataset<Row> stored = snapshot.files().rows();
    Dataset<Row> wanted = table.query(source);
    Optional<TimeWindows> windows =
        table
            .grouping()
            .windows()
            .filter(window -> !table.grouping().hasSessions() && period.limits(source.schema()));
    if (windows.isPresent()) {
      Row touched =
          table
              .grouping()
              .windowed(table.filtered(period.of(files)))
              .agg(min(TimeWindows.START), max(TimeWindows.END))
              .first();
      Column first = lit(touched.get(0)).cast("timestamp");
      Column last = lit(touched.get(1)).cast("timestamp");
      Column within = col(TimeWindows.START).geq(first).and(col(TimeWindows.END).leq(last));
      wanted = table.query(source.where(windows.get().time().between(first, last))).where(within);
      stored = stored.where(within);
    }
    return compare(wanted, stored);
  }

  private AuditReport compare(Dataset<Row> wanted, Dataset<Row> stored) {
    List<String> key = table.grouping().keys();
    Column row = struct(Schemas.columns(Schemas.names(wanted.schema())));
    Dataset<Row> found =
        stored.select(
            row.as(FOUND), count(lit(1)).over(Window.partitionBy(Schemas.columns(key))).as(COPIES));
    Column same =
        Arrays.stream(wanted.schema().fields())
            .map(
                field ->
                    agree(
                        col(WANTED).getField(field.name()),
                        col(FOUND).getField(field.name()),
                        field.dataType()))
            .reduce(lit(true), Column::and);
    Dataset<Row> outcomes =
        wanted
            .select(row.as(WANTED))
            .join(
                found,
                NullSafeKeys.equal(
                    NullSafeKeys.within(WANTED, key), NullSafeKeys.within(FOUND, key)),
                "full")
            .withColumn(
                OUTCOME,
                when(col(FOUND).isNull(), table.traits().changes() ? MISSING : OPEN)
                    .when(col(WANTED).isNull(), STRAY)
                    .when(col(COPIES).gt(1), DOUBLED)
                    .when(same, EQUAL)
                    .otherwise(DIFFERENT));
    Map<String, Long> counts = AuditReport.tally(outcomes, col(OUTCOME), lit(1));

    AuditReport report = AuditReport.of(table.name());
    report.figures().put("rows", stored.count());
    report.figures().put(EQUAL, counts.getOrDefault(EQUAL, 0L));
    Optional.ofNullable(counts.get(OPEN)).ifPresent(open -> report.figures().put(OPEN, open));
    Column name =
        concat_ws(
            ", ",
            concat(lit("it has "), to_json(col(FOUND))),
            concat(lit("the query gives "), to_json(col(WANTED))));
    for (String problem : List.of(MISSING, STRAY, DOUBLED, DIFFERENT)) {
      report.fault(
          problem,
          counts.getOrDefault(problem, 0L),
          outcomes.where(col(OUTCOME).equalTo(problem)),
          name);
    }
    return report;
  }

  /**
   * The order of the rows changes the last bits of a floating sum, and the order of a collected
   * list.
   */
  private static Column agree(Column one, Column other, DataType type) {
    if (type instanceof DoubleType || type instanceof FloatType) {
      Column tolerance =
          greatest(abs(one), lit(1.0)).multiply(type instanceof DoubleType ? 1e-9 : 1e-5);
      return one.eqNullSafe(other)
          .or(abs(one.minus(other)).leq(tolerance).and(tolerance.lt(Double.MAX_VALUE)));
    }
    if (!InternalRows.isOrderable(type)) {
      return to_json(struct(one.as("value"))).equalTo(to_json(struct(other.as("value"))));
    }
    return type instanceof ArrayType
        ? sort_array(one).eqNullSafe(sort_array(other))
        : one.eqNullSafe(other);
  }
}
