package dev.medallion.pipeline.internal.graph;

import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.flow.Flow;
import dev.medallion.framework.internal.flow.FlowJob;
import dev.medallion.framework.internal.table.TableSpec;
import dev.medallion.framework.internal.transform.steps.Steps;
import dev.medallion.gold.internal.GoldTable;
import dev.medallion.pipeline.internal.publish.Publication;
import dev.medallion.pipeline.internal.publish.PublishJob;
import java.util.List;
import java.util.Optional;

/** One job of a pipeline file. */
public sealed interface Node {
  String name();

  /** The jobs that must come first. */
  List<String> after();

  Trigger trigger();

  /** The job, unless it is a batch flow, which has no checkpoint. */
  Optional<BaseStreamingJob> job(RunContext context);

  /** The settings of its joins with tables of the pipeline. */
  default List<Settings> tableReferences() {
    if (this instanceof Table table) {
      return table.layer().tableReferences();
    }
    return this instanceof OfFlow flow ? flow.flow().steps().tableReferences() : List.of();
  }

  /** Whether its checkpoint holds Spark's state, which no table can restore. */
  default boolean keepsState() {
    return (this instanceof Table table
            && table.layer() instanceof GoldTable gold
            && !gold.isExact())
        || (this instanceof OfFlow flow
            && flow.flow().steps().all().stream().anyMatch(Steps::aggregates));
  }

  /** A bronze, silver or gold table. */
  record Table(TableSpec layer, List<String> after, Trigger trigger) implements Node {
    @Override
    public String name() {
      return layer.name();
    }

    @Override
    public Optional<BaseStreamingJob> job(RunContext context) {
      return Optional.of(layer.job(context));
    }
  }

  /** A table's copy in a sink. */
  record Publish(Publication publication, Trigger trigger) implements Node {
    @Override
    public String name() {
      return publication.name();
    }

    @Override
    public List<String> after() {
      return List.of(publication.table().table());
    }

    @Override
    public Optional<BaseStreamingJob> job(RunContext context) {
      return Optional.of(new PublishJob(publication, trigger, context));
    }
  }

  /** A flow. */
  record OfFlow(Flow flow, List<String> after) implements Node {
    @Override
    public String name() {
      return flow.job();
    }

    @Override
    public Trigger trigger() {
      return flow.mode() == Flow.Mode.BATCH ? new Trigger.Once() : flow.trigger();
    }

    @Override
    public Optional<BaseStreamingJob> job(RunContext context) {
      return flow.mode() == Flow.Mode.BATCH
          ? Optional.empty()
          : Optional.of(new FlowJob(flow, context));
    }
  }
}
