package dev.medallion.examples;

import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.Batch;
import dev.medallion.framework.BatchResult;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.Target;
import java.util.List;

/** A streaming job: it keeps the clicks of people, by page. */
final class Clicks extends BaseStreamingJob {
  private final Source source;

  Clicks(Source source, ExecutionContext context) {
    super("clicks", RunContext.start(context));
    this.source = source;
  }

  @Override
  protected Source source() {
    return source;
  }

  @Override
  protected Target target() {
    return Target.table(context().config().location("clicks"));
  }

  @Override
  protected List<String> partitionColumns() {
    return List.of("page");
  }

  @Override
  protected BatchResult process(Batch batch) {
    return BatchResult.of(batch.rows().where("agent <> 'robot'").select("page", "agent"));
  }
}
