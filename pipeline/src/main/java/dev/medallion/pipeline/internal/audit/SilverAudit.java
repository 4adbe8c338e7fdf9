package dev.medallion.pipeline.internal.audit;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.count;
import static org.apache.spark.sql.functions.count_if;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.audit.AuditSnapshot;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.metrics.CountNames;
import dev.medallion.framework.internal.source.TableExtractor;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.Schemas;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.silver.internal.SilverTable;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/**
 * Each bronze record that silver has read is in silver or in quarantine, once, and nothing else is.
 */
record SilverAudit(PipelineGraph graph, SilverTable table, AuditPeriod period) {
  private static final String JUDGED = "_judged";
  private static final String OUTCOME = "_outcome";
  private static final String PENDING = "not yet read";

  AuditReport run() {
    AuditSnapshot cut = AuditSnapshot.of(graph, table.name());
    Dataset<Row> silver = period.of(cut.files());
    Dataset<Row> quarantine = period.of(cut.beside(graph.table(table.quarantine())));
    ManagedTable source = graph.table(table.from());
    Dataset<Row> bronze = period.of(source.view());

    long read = cut.mark().map(AuditSnapshot::placed).map(TableExtractor::wholeVersion).orElse(-1L);
    Column unread =
        read < 0
            ? lit(true)
            : source
                .marks()
                .firstBatchAfter(read)
                .map(time -> col(MetadataColumns.INGESTED_AT).geq(lit(time)))
                .orElse(lit(false));

    String lost = "records of " + table.from() + " are in neither it nor " + table.quarantine();
    String doubled = "records are in it and " + table.quarantine() + " more than once";
    String stray = "rows have no record in " + table.from();
    Column[] identity = Schemas.columns(MetadataColumns.identity(silver.schema()));
    Column verdicts = count_if(col(JUDGED));
    Dataset<Row> outcomes =
        judged(bronze, lit(false))
            .union(judged(silver, lit(true)))
            .union(judged(quarantine, lit(true)))
            .groupBy(identity)
            .agg(
                when(verdicts.equalTo(0), when(unread, PENDING).otherwise(lost))
                    .when(verdicts.equalTo(count(lit(1))), stray)
                    .when(verdicts.gt(1), doubled)
                    .as(OUTCOME));
    Map<String, Long> counts = AuditReport.tally(outcomes, col(OUTCOME), lit(1));

    AuditReport balance = AuditReport.of(table.name());
    balance.figures().put("records in " + table.from(), bronze.count());
    balance.figures().put(CountNames.KEPT, silver.count());
    balance.figures().putAll(AuditReport.tally(quarantine, col(Dispositions.DISPOSITION), lit(1)));
    Optional.ofNullable(counts.get(PENDING))
        .ifPresent(pending -> balance.figures().put(PENDING, pending));
    for (String problem : List.of(lost, doubled, stray)) {
      balance.fault(
          problem,
          counts.getOrDefault(problem, 0L),
          outcomes.where(col(OUTCOME).equalTo(problem)),
          MetadataColumns.describe(silver.schema()),
          identity);
    }
    return balance;
  }

  private static Dataset<Row> judged(Dataset<Row> rows, Column hasVerdict) {
    return MetadataColumns.identities(rows).withColumn(JUDGED, hasVerdict);
  }
}
