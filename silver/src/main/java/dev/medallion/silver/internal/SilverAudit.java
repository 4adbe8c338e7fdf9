package dev.medallion.silver.internal;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.count;
import static org.apache.spark.sql.functions.count_if;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.MetadataColumns;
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
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/**
 * Each bronze record that silver has read is in silver or in quarantine, once, and nothing else is.
 */
record SilverAudit(RunContext context, SilverTable table, AuditPeriod period) {
  private static final String EVALUATED = "_evaluated";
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
    Column[] identity = Schemas.columns(MetadataColumns.identity(silver.schema()));
    Column dispositions = count_if(col(EVALUATED));
    Dataset<Row> outcomes =
        evaluated(bronze, lit(false))
            .union(evaluated(silver, lit(true)))
            .union(evaluated(quarantine, lit(true)))
            .groupBy(identity)
            .agg(
                when(dispositions.equalTo(0), when(unread, PENDING).otherwise(lost))
                    .when(dispositions.equalTo(count(lit(1))), stray)
                    .when(dispositions.gt(1), doubled)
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
          MetadataColumns.describe(silver.schema()),
          identity);
    }
    return report;
  }

  private static Dataset<Row> evaluated(Dataset<Row> rows, Column isEvaluated) {
    return MetadataColumns.identities(rows).withColumn(EVALUATED, isEvaluated);
  }
}
