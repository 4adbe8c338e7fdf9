package dev.medallion.cli.output;

import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.audit.Audit;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;

/** An audit's result as text. */
public record AuditText(List<AuditReport> reports, AuditPeriod period, List<String> rebuilds) {
  @Override
  public String toString() {
    TextTable figures = new TextTable("table", "", "count", "");
    StringBuilder findings = new StringBuilder();
    for (AuditReport report : reports) {
      String result =
          !report.faults().isEmpty()
              ? "DOES NOT BALANCE"
              : report.figures().isEmpty()
                  ? "not checked"
                  : report.skipped().isEmpty() ? "balances" : "balances in part";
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

    Optional<String> unchecked = unchecked();
    String verdict =
        !Audit.balances(reports)
            ? advice()
            : unchecked.isEmpty() ? "The audit balances." : "What was checked balances.";
    return "%s%s\n%s%s\n"
        .formatted(
            figures,
            findings,
            verdict,
            unchecked.map(text -> " Not checked: " + text + ".").orElse(""));
  }

  private Optional<String> unchecked() {
    long whole = reports.stream().filter(report -> report.figures().isEmpty()).count();
    long partly =
        reports.stream()
            .filter(report -> !report.figures().isEmpty() && !report.skipped().isEmpty())
            .count();
    List<String> parts = new ArrayList<>();
    if (whole > 0) {
      parts.add(whole + " of " + MessageText.count(reports.size(), "job"));
    }
    if (partly > 0) {
      parts.add("a part of " + partly + " of " + MessageText.count(reports.size(), "job"));
    }
    if (!period.equals(AuditPeriod.ALL)) {
      parts.add("the records that arrived outside the period");
    }
    return Optional.of(String.join("; ", parts)).filter(text -> !text.isEmpty());
  }

  private String advice() {
    return rebuilds.stream()
        .map(job -> Remedy.naming(job, Remedy.AUDIT_UNBALANCED.explain("")))
        .collect(Collectors.joining("", "The audit does not balance.", ""));
  }
}
