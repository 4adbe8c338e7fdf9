package dev.medallion.cli.output;

import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.internal.MessageText;
import java.util.ArrayList;
import java.util.List;

/** An audit's result as text. */
public record AuditText(List<AuditReport> sheets) {
  @Override
  public String toString() {
    TextTable figures = new TextTable(List.of("table", "", "count", ""));
    StringBuilder findings = new StringBuilder();
    for (AuditReport sheet : sheets) {
      String verdict =
          !sheet.faults().isEmpty()
              ? "DOES NOT BALANCE"
              : sheet.figures().isEmpty() ? "not checked" : "balances";
      List<List<String>> lines = new ArrayList<>();
      sheet
          .figures()
          .forEach(
              (what, count) ->
                  lines.add(
                      List.of(
                          lines.isEmpty() ? sheet.table() : "",
                          what,
                          MessageText.count(count),
                          lines.isEmpty() ? verdict : "")));
      (lines.isEmpty() ? List.of(List.of(sheet.table(), "", "", verdict)) : lines)
          .forEach(figures::add);
      for (AuditReport.Fault fault : sheet.faults()) {
        findings.append(
            "\n"
                + sheet.table()
                + ": "
                + fault.problem()
                + " ("
                + MessageText.count(fault.count())
                + ")\n");
        fault.first().forEach(row -> findings.append("  " + TextTable.printable(row) + "\n"));
      }
      sheet.notes().forEach(note -> findings.append("\n" + sheet.table() + ": " + note + "\n"));
    }
    return figures
        + findings.toString()
        + "\n"
        + sheets.stream()
            .filter(sheet -> !sheet.faults().isEmpty())
            .findFirst()
            .map(AuditText::advice)
            .orElse("The audit balances.")
        + "\n";
  }

  private static String advice(AuditReport first) {
    return "The audit does not balance."
        + (first.figures().isEmpty() || first.table().startsWith("bronze.")
            ? ""
            : " `medallion rebuild FILE "
                + first.table()
                + "` computes it, and all that follows it, again.");
  }
}
