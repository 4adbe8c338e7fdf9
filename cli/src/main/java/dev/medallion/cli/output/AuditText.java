package dev.medallion.cli.output;

import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.internal.MessageText;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** An audit's result as text. */
public record AuditText(List<AuditReport> reports) {
  @Override
  public String toString() {
    TextTable figures = new TextTable("table", "", "count", "");
    StringBuilder findings = new StringBuilder();
    for (AuditReport report : reports) {
      String result =
          !report.faults().isEmpty()
              ? "DOES NOT BALANCE"
              : report.figures().isEmpty() ? "not checked" : "balances";
      if (report.figures().isEmpty()) {
        figures.add(report.table(), "", "", result);
      }
      String name = report.table();
      for (Map.Entry<String, Long> figure : report.figures().entrySet()) {
        figures.add(name, figure.getKey(), figure.getValue(), name.isEmpty() ? "" : result);
        name = "";
      }
      String prefix = "\n" + report.table() + ": ";
      for (AuditReport.Fault fault : report.faults()) {
        findings.append(prefix + fault.problem() + " (" + MessageText.count(fault.count()) + ")\n");
        fault.first().forEach(row -> findings.append("  " + TextTable.printable(row) + "\n"));
      }
      report.notes().forEach(note -> findings.append(prefix + note + "\n"));
    }
    Optional<AuditReport> failed =
        reports.stream().filter(report -> !report.faults().isEmpty()).findFirst();
    return "%s%s\n%s\n"
        .formatted(figures, findings, failed.map(AuditText::advice).orElse("The audit balances."));
  }

  private static String advice(AuditReport first) {
    String verdict = "The audit does not balance.";
    return first.figures().isEmpty() || first.table().startsWith("bronze.")
        ? verdict
        : Remedy.naming(first.table(), Remedy.AUDIT_UNBALANCED.explain(verdict));
  }
}
