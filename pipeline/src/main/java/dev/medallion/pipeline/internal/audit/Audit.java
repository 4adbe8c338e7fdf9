package dev.medallion.pipeline.internal.audit;

import dev.medallion.bronze.internal.BronzeTable;
import dev.medallion.framework.Internals;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.checkpoint.CheckpointProblem;
import dev.medallion.framework.internal.checkpoint.JobCheckpoint;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.gold.internal.GoldTable;
import dev.medallion.internal.Failures;
import dev.medallion.pipeline.internal.graph.Node;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.publish.PublicationAudit;
import dev.medallion.pipeline.internal.run.RebuildMarker;
import dev.medallion.silver.internal.SilverTable;
import java.util.List;
import java.util.stream.Stream;
import org.slf4j.LoggerFactory;

/** Checks each table against the one before it. It takes no lock and writes nothing. */
public record Audit(PipelineGraph graph, AuditPeriod period) {
  /** The sheets of all jobs, in the graph's order. */
  public List<AuditReport> run() {
    RebuildMarker.refuseIfPresent(graph.context());
    return graph.nodes().stream().map(this::attempt).toList();
  }

  public static boolean balances(List<AuditReport> sheets) {
    return sheets.stream().allMatch(sheet -> sheet.faults().isEmpty());
  }

  /** What cannot be read is not proven, and keeps no other table from being checked. */
  private AuditReport attempt(Node node) {
    try {
      return check(node);
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      LoggerFactory.getLogger(Audit.class).debug("{} was not checked.", node.name(), e);
      AuditReport balance = AuditReport.of(node.name());
      balance
          .faults()
          .add(new AuditReport.Fault("cannot be checked", 1, List.of(Failures.describe(e))));
      return balance;
    }
  }

  private AuditReport check(Node node) {
    if (node instanceof Node.OfFlow) {
      return AuditReport.unchecked(
          node.name(), "A flow keeps no copy of its source to check against.");
    }
    JobCheckpoint checkpoint = Internals.checkpoint(node.job(graph.context()).orElseThrow());
    if (!checkpoint.hasRun()) {
      return AuditReport.unchecked(node.name(), "It has not run yet.");
    }
    if (node instanceof Node.Publish publish) {
      return new PublicationAudit(graph, publish.publication(), checkpoint, period).run();
    }
    TableSpec layer = ((Node.Table) node).layer();
    Stream.concat(Stream.of(layer.name()), layer.companions().stream())
        .filter(name -> graph.table(name).id().isEmpty())
        .findFirst()
        .ifPresent(
            name -> {
              throw new MedallionException(
                  new CheckpointProblem(
                          CheckpointProblem.Remedy.REBUILD, name + " has been deleted.")
                      .explain(layer.name()));
            });
    if (layer instanceof BronzeTable bronze) {
      return new BronzeAudit(graph, bronze, period).run();
    }
    return layer instanceof SilverTable silver
        ? new SilverAudit(graph, silver, period).run()
        : new GoldAudit(graph, (GoldTable) layer, period).run();
  }
}
