package dev.medallion.silver.internal;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.collect_set;
import static org.apache.spark.sql.functions.count;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.size;
import static org.apache.spark.sql.functions.sum;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.RecordParts;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.audit.AuditSnapshot;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.table.TableExtractor;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/**
 * Each bronze record that silver has read is in silver or in quarantine, once, with its values, and
 * nothing else is.
 */
record SilverAudit(RunContext context, SilverTable table, AuditPeriod period) {
  /** Far below the share of one part in any record that fits in memory. */
  private static final double ROUNDING = 1e-10;

  private static final String SHARE = "_share";
  private static final String OUTCOME = "_outcome";
  private static final String PENDING = "not yet read";

  AuditReport run() {
    AuditSnapshot snapshot = AuditSnapshot.of(context, table.name());
    Dataset<Row> silver = period.of(snapshot.files());
    Dataset<Row> quarantine =
        period.of(snapshot.beside(ManagedTable.named(context, table.quarantineTable())));
    ManagedTable source = ManagedTable.named(context, table.from());
    Dataset<Row> bronze = period.of(source.view());

    long read =
        snapshot.mark().map(AuditSnapshot::placed).map(TableExtractor::wholeVersion).orElse(-1L);
    Column unread =
        read < 0
            ? lit(true)
            : source
                .marks()
                .firstBatchAfter(read)
                .map(time -> col(MetadataColumns.INGESTED_AT).geq(lit(time)))
                .orElse(lit(false));

    String lost =
        "records of " + table.from() + " are in neither it nor " + table.quarantineTable();
    String doubled = "records are in it and " + table.quarantineTable() + " more than once";
    String stray = "rows have no record in " + table.from();
    Column[] identity = Schemas.columns(RecordParts.recordIdentity(silver.schema()));
    Column dispositions = count(col(SHARE));
    Column share = sum(col(SHARE));
    Column repeatsAPart =
        RecordParts.areIn(silver.schema())
            ? size(collect_set(col(MetadataColumns.PART))).lt(dispositions)
            : lit(false);
    Dataset<Row> outcomes =
        shares(bronze, silver.schema(), false)
            .union(shares(silver, silver.schema(), true))
            .union(shares(quarantine, silver.schema(), true))
            .groupBy(identity)
            .agg(
                when(dispositions.equalTo(0), when(unread, PENDING).otherwise(lost))
                    .when(dispositions.equalTo(count(lit(1))), stray)
                    .when(share.gt(1 + ROUNDING).or(repeatsAPart), doubled)
                    .when(share.lt(1 - ROUNDING), lost)
                    .as(OUTCOME));
    Map<String, Long> counts = AuditReport.tally(outcomes, col(OUTCOME), lit(1));

    AuditReport report = AuditReport.of(table.name());
    report.figures().put("records in " + table.from(), bronze.count());
    report.figures().put(CountNames.KEPT, silver.count());
    report.figures().putAll(AuditReport.tally(quarantine, col(Dispositions.DISPOSITION), lit(1)));
    Optional.ofNullable(counts.get(PENDING))
        .ifPresent(pending -> report.figures().put(PENDING, pending));
    for (String problem : List.of(lost, doubled, stray)) {
      report.fault(
          problem,
          counts.getOrDefault(problem, 0L),
          outcomes.where(col(OUTCOME).equalTo(problem)),
          MetadataColumns.describe(bronze.schema()),
          identity);
    }
    new SilverValueAudit(context, table).check(silver, bronze, report);
    return report;
  }

  /**
   * Each row's record, its part, and how much of the record it accounts for: nothing for a row of
   * bronze.
   */
  private static Dataset<Row> shares(Dataset<Row> rows, StructType silver, boolean accounts) {
    boolean parts = accounts && RecordParts.areIn(silver);
    Column share = parts ? lit(1.0).divide(col(MetadataColumns.PART_OF)) : when(lit(accounts), 1.0);
    Column part = parts ? col(MetadataColumns.PART) : lit(null).cast("array<int>");
    return rows.select(
        Stream.concat(
                RecordParts.recordIdentity(silver).stream().map(Schemas::column),
                Stream.of(part.as(MetadataColumns.PART), share.as(SHARE)))
            .toArray(Column[]::new));
  }
}
