package dev.medallion.pipeline.internal.maintenance;

import dev.medallion.framework.internal.checkpoint.CheckpointRoot;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Failures;
import dev.medallion.internal.Json;
import dev.medallion.pipeline.internal.graph.JobRenames;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Vacuums a pipeline's tables now and then, for as long as a run holds its lock. */
public final class PeriodicVacuum implements AutoCloseable {
  private record Stamp(int formatVersion, long vacuumed) {}

  private static final Logger LOG = LoggerFactory.getLogger(PeriodicVacuum.class);
  private static final Duration SHORTEST_INTERVAL = Duration.ofMinutes(5);
  private static final Duration LONGEST_INTERVAL = Duration.ofHours(6);

  private final PipelineGraph graph;
  private final StoragePath stamp;
  private final ScheduledExecutorService timer =
      Executors.newSingleThreadScheduledExecutor(work -> new Thread(work, "medallion vacuum"));

  public PeriodicVacuum(PipelineGraph graph) {
    this.graph = graph;
    this.stamp = new CheckpointRoot(graph.context()).resolve("upkeep.json");
    timer.scheduleWithFixedDelay(this::vacuumIfDue, 1, 1, TimeUnit.MINUTES);
  }

  /** Runs that are short and frequent get their vacuum here. */
  @Override
  public void close() {
    timer.shutdown();
    if (!Thread.currentThread().isInterrupted()) {
      vacuumIfDue();
    }
  }

  private synchronized void vacuumIfDue() {
    try {
      long quarter = graph.context().config().retention().toMillis() / 4;
      long interval =
          Math.max(SHORTEST_INTERVAL.toMillis(), Math.min(quarter, LONGEST_INTERVAL.toMillis()));
      Optional<Long> last = stamp.read().map(text -> Json.read(text, Stamp.class).vacuumed());
      boolean isDue = last.isEmpty() || System.currentTimeMillis() - last.get() >= interval;
      // A reader that awaits its new name has no checkpoint under it to say what it needs.
      if (isDue && new JobRenames(graph).pending().isEmpty()) {
        stamp.write(Json.write(new Stamp(1, System.currentTimeMillis())));
        last.ifPresent(time -> new TableMaintenance(graph, TableMaintenance.Mode.APPLY).vacuum());
      }
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      LOG.warn("The tables were not vacuumed: {}", Failures.describe(e));
    }
  }
}
