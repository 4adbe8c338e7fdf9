package dev.medallion.gold.internal;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.max;
import static org.apache.spark.sql.functions.min;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.audit.AuditSnapshot;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.table.TableExtractor;
import dev.medallion.framework.internal.transform.grouping.TimeWindows;
import java.util.Optional;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Gold equals its query over the version of its source that its last batch ended at. */
record GoldAudit(RunContext context, GoldTable table, AuditPeriod period) {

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
            .filter(
                window ->
                    !table.grouping().hasSessions()
                        && !table.hasWindowFunctions()
                        && period.limits(source.schema()));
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
    return new QueryComparison(
            table.name(),
            Optional.of(table.grouping().keys()),
            table.traits().changes() ? QueryComparison.MISSING : QueryComparison.OPEN)
        .report(wanted, stored);
  }
}
