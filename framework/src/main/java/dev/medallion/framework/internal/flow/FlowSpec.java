package dev.medallion.framework.internal.flow;

import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.Step;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.audit.AuditPeriod;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.table.JobSpec;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.steps.Steps;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * A {@code flows.NAME} section in its graph.
 *
 * @param writers the jobs that write what its source reads
 */
public record FlowSpec(Flow flow, List<String> lookups, List<String> writers) implements JobSpec {
  @Override
  public String name() {
    return flow.job();
  }

  @Override
  public List<String> after() {
    return Stream.concat(lookups.stream(), writers.stream()).toList();
  }

  @Override
  public Trigger trigger() {
    return isBatch() ? new Trigger.Once() : flow.trigger();
  }

  @Override
  public Optional<BaseStreamingJob> job(RunContext context) {
    return isBatch() ? Optional.empty() : Optional.of(new FlowJob(flow, context));
  }

  @Override
  public Optional<Source> origin() {
    return Optional.of(flow.source());
  }

  @Override
  public Optional<Sink> sink() {
    return Optional.of(flow.sink());
  }

  @Override
  public List<Step> steps() {
    return flow.steps().all();
  }

  @Override
  public List<String> companions() {
    return List.of(flow.quarantine());
  }

  @Override
  public List<String> counted() {
    return flow.rules().counted(Dispositions.REJECTED, Dispositions.FILTERED);
  }

  @Override
  public boolean keepsState() {
    return steps().stream().anyMatch(Steps::aggregates);
  }

  @Override
  public boolean appends() {
    return !isBatch() && flow.sink().settings().get(Sink.WRITE_MODE) == WriteMode.APPEND;
  }

  @Override
  public Rebuilt rebuilt() {
    return Rebuilt.WHEN_NAMED;
  }

  @Override
  public void checkRebuild(RunContext context) {
    if (holdsBatches(context) && appends()) {
      throw Remedy.REBUILD_WOULD_DOUBLE.failure(name() + " would append its rows a second time.");
    }
  }

  @Override
  public void reset(RunContext context) {
    if (!isBatch()) {
      JobSpec.super.reset(context);
    }
  }

  @Override
  public AuditReport audit(RunContext context, AuditPeriod period) {
    AuditReport report =
        AuditReport.unchecked(name(), "A flow keeps no copy of its source to check against.");
    checkpoint(context).ifPresent(report::checkSourceFiles);
    return report;
  }

  private boolean isBatch() {
    return flow.mode() == Flow.Mode.BATCH;
  }
}
