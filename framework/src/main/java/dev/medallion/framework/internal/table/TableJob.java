package dev.medallion.framework.internal.table;

import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.Target;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.internal.checkpoint.WriterLock;
import java.util.List;

/** The job of a table, which takes from the table's description what to read and where to write. */
public abstract class TableJob extends BaseStreamingJob implements WriterLock.UnderPipelineLock {
  private final TableSpec table;

  protected TableJob(TableSpec table, RunContext context) {
    super(table.name(), context);
    this.table = table;
  }

  @Override
  protected final Source source() {
    return table.source();
  }

  @Override
  protected final Target target() {
    PipelineConfig config = context().config();
    return new Target.Table(
        config.location(name()), table.companions().stream().map(config::location).toList());
  }

  @Override
  protected final Trigger trigger() {
    return table.trigger();
  }

  @Override
  protected final List<String> partitionColumns() {
    return table.partitionBy();
  }
}
