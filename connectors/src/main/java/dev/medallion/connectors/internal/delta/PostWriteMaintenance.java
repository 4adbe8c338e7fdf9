package dev.medallion.connectors.internal.delta;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.internal.Failures;
import dev.medallion.internal.Schemas;
import io.delta.tables.DeltaTable;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.spark.sql.SparkSession;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Compacts and vacuums a table after a write, where the settings ask for it. */
public final class PostWriteMaintenance {
  private static final Option<Boolean> OPTIMIZE =
      Option.flag("optimize-after-write")
          .describedAs("Compacts the table after each write, and vacuums it at most once an hour.");
  public static final Option<List<String>> Z_ORDER =
      Option.texts("z-order-columns")
          .orElse(List.of())
          .describedAs("Clusters rows by these columns. It implies `optimize-after-write`.");
  private static final Option<Long> RETENTION_HOURS =
      Option.whole("vacuum-retention-hours", 0, 1_000_000)
          .orElse(168L)
          .describedAs("How long a vacuum keeps replaced files. Stating it turns vacuuming on.");

  public static final List<Option<?>> OPTIONS = List.of(OPTIMIZE, Z_ORDER, RETENTION_HOURS);

  private static final Logger LOG = LoggerFactory.getLogger(PostWriteMaintenance.class);

  private static final String LISTING_TASKS =
      "spark.sql.sources.parallelPartitionDiscovery.parallelism";

  /** A vacuum lists the whole table, which is too much for each batch of a stream. */
  private static final Duration BETWEEN_VACUUMS = Duration.ofHours(1);

  private final Map<String, Instant> nextVacuum = new ConcurrentHashMap<>();

  public static void check(Settings settings) {
    List<String> zOrder = settings.get(Z_ORDER);
    if (!zOrder.isEmpty() && !optimizes(settings)) {
      throw settings.invalid(Z_ORDER, "has no effect while optimize-after-write is false.");
    }
    for (String partition : settings.get(DeltaWriteOptions.PARTITION_BY)) {
      if (zOrder.stream().anyMatch(partition::equalsIgnoreCase)) {
        throw settings.invalid(
            Z_ORDER,
            "\""
                + partition
                + "\" is a partition column, which has one value in a file. Leave it out.");
      }
    }
  }

  public void afterWrite(Settings settings, SparkSession spark) {
    String path = settings.get(DeltaWriteOptions.PATH);
    try {
      if (optimizes(settings)) {
        optimize(DeltaTable.forPath(spark, path), settings.get(Z_ORDER));
      }
      if ((optimizes(settings) || settings.has(RETENTION_HOURS))
          && Instant.now().isAfter(nextVacuum.getOrDefault(path, Instant.MIN))) {
        nextVacuum.put(path, Instant.now().plus(BETWEEN_VACUUMS));
        vacuum(settings, SparkSessions.copy(spark), path);
      }
    } catch (Exception e) { // The rows are committed: failing now would have them written again.
      LOG.warn(
          "{} has its rows, but was not compacted or vacuumed: {}", path, Failures.describe(e));
    }
  }

  private static boolean optimizes(Settings settings) {
    return settings.find(OPTIMIZE).orElse(!settings.get(Z_ORDER).isEmpty());
  }

  private static void optimize(DeltaTable table, List<String> zOrder) {
    if (zOrder.isEmpty()) {
      table.optimize().executeCompaction();
    } else {
      table.optimize().executeZOrderBy(zOrder.stream().map(Schemas::quoted).toArray(String[]::new));
    }
  }

  private static void vacuum(Settings settings, SparkSession session, String path) {
    if (!session.conf().getAll().contains(LISTING_TASKS)) {
      // Spark's default is 10,000 tasks, which take a minute even for an empty table.
      session.conf().set(LISTING_TASKS, session.sparkContext().defaultParallelism());
    }
    // Only a retention that the user stated may be shorter than the table's own.
    if (settings.has(RETENTION_HOURS)) {
      session.conf().set("spark.databricks.delta.retentionDurationCheck.enabled", false);
      DeltaTable.forPath(session, path).vacuum(settings.get(RETENTION_HOURS).doubleValue());
    } else {
      DeltaTable.forPath(session, path).vacuum();
    }
  }
}
