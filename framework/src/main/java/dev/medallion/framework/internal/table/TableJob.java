package dev.medallion.framework.internal.table;

import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.Target;
import dev.medallion.framework.Trigger;
import java.util.List;

/** The job of a table, which takes from the table's definition what to read and where to write. */
public abstract class TableJob extends BaseStreamingJob {
  private final TableSpec layer;

  protected TableJob(TableSpec layer, RunContext context) {
    super(layer.name(), context);
    this.layer = layer;
  }

  @Override
  protected final Source source() {
    return layer.source();
  }

  @Override
  protected final Target target() {
    PipelineConfig config = context().config();
    return new Target.Table(
        config.location(name()), layer.companions().stream().map(config::location).toList());
  }

  @Override
  protected final Trigger trigger() {
    return layer.trigger(context().config());
  }

  @Override
  protected final List<String> partitionColumns() {
    return layer.partitionBy();
  }
}
