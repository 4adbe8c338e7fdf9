package dev.medallion.pipeline.internal.audit;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.CheckpointProblem;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.SensitiveFailures;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.graph.JobRenames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.history.HistoryEvent;
import dev.medallion.pipeline.internal.history.HistoryWriter;
import dev.medallion.pipeline.internal.run.PendingErasure;
import dev.medallion.pipeline.internal.run.RebuildMarker;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.slf4j.LoggerFactory;

/**
 * Checks each table against the one before it. It takes no lock, and writes only its outcome, to
 * the history.
 */
public record Audit(PipelineGraph graph, AuditPeriod period) {
  /** The reports of all jobs, in the graph's order. */
  public List<AuditReport> run() {
    RebuildMarker.refuseIfPresent(graph.context());
    PendingErasure.problem(graph.context())
        .ifPresent(
            problem -> {
              throw new MedallionException(problem);
            });
    new JobRenames(graph).refuseIfPending();
    List<AuditReport> reports = graph.jobs().stream().map(this::attempt).toList();
    HistoryWriter.record(graph.context(), "audit", events(reports));
    return reports;
  }

  /** The rows that a fault names stay out of the history. An audit of nothing leaves no trace. */
  private List<HistoryEvent> events(List<AuditReport> reports) {
    if (balances(reports)) {
      long checked = reports.stream().filter(report -> !report.figures().isEmpty()).count();
      String message =
          "Checked " + checked + " of " + MessageText.count(reports.size(), "job") + ".";
      return checked == 0
          ? List.of()
          : List.of(HistoryEvent.of(HistoryEvent.Type.AUDIT_BALANCED, "", message));
    }
    return reports.stream()
        .filter(report -> !report.faults().isEmpty())
        .map(
            report ->
                HistoryEvent.of(
                    HistoryEvent.Type.AUDIT_UNBALANCED,
                    report.table(),
                    report.faults().stream()
                        .map(
                            fault ->
                                fault.problem() + " (" + MessageText.count(fault.count()) + ")")
                        .collect(Collectors.joining("; ", "", "."))))
        .toList();
  }

  public static boolean balances(List<AuditReport> reports) {
    return reports.stream().allMatch(report -> report.faults().isEmpty());
  }

  /**
   * The jobs to rebuild, so that the tables balance. What follows a wrong table comes right with
   * it, or cannot before it.
   */
  public List<String> rebuilds(List<AuditReport> reports) {
    List<String> rebuilds = new ArrayList<>();
    Set<String> following = new HashSet<>();
    for (AuditReport report : reports) {
      JobSpec job = graph.job(report.table());
      if (!report.faults().isEmpty() && !following.contains(job.name())) {
        graph.from(job).stream()
            .filter(later -> later.rebuilt() != JobSpec.Rebuilt.WHEN_NAMED)
            .forEach(later -> following.add(later.name()));
        if (!report.figures().isEmpty() && job.rebuilt() != JobSpec.Rebuilt.KEEPING_ROWS) {
          rebuilds.add(job.name());
        }
      }
    }
    return rebuilds;
  }

  /** What cannot be read is not proven, and keeps no other table from being checked. */
  private AuditReport attempt(JobSpec node) {
    try {
      return check(node);
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      LoggerFactory.getLogger(Audit.class).debug("{} was not checked.", node.name(), e);
      AuditReport report = AuditReport.of(node.name());
      report
          .faults()
          .add(
              new AuditReport.Fault(
                  "cannot be checked",
                  1,
                  List.of(SensitiveFailures.describe(e, graph.context().config()))));
      return report;
    }
  }

  private AuditReport check(JobSpec job) {
    if (job.rebuilt() != JobSpec.Rebuilt.WHEN_NAMED) {
      if (!job.checkpoint(graph.context()).orElseThrow().hasRun()) {
        return AuditReport.unchecked(job.name(), "It has not run yet.");
      }
      job.tables().stream()
          .filter(name -> graph.table(name).id().isEmpty())
          .findFirst()
          .ifPresent(
              name -> {
                throw new MedallionException(
                    new CheckpointProblem(Remedy.TABLE_REPLACED, name + " has been deleted.")
                        .explain(job.name()));
              });
    }
    return job.audit(graph.context(), period);
  }
}
