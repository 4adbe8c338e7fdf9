package dev.medallion.framework.internal.table;

import dev.medallion.framework.BaseStreamingJob;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.Trigger;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.ProblemCollector;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.types.StructType;

/** A bronze, silver or gold table as its pipeline file defines it. */
public interface TableSpec {
  /** The table's SQL name, which is also its job's. */
  String name();

  Traits traits();

  Source source();

  Trigger trigger(PipelineConfig config);

  default List<String> partitionBy() {
    return List.of();
  }

  /** The settings by which its steps name other tables. */
  default List<Settings> tableReferences() {
    return List.of();
  }

  /** The SQL names of the tables that its job writes beside it. */
  default List<String> companions() {
    return List.of();
  }

  /** Checks the definition against the columns that it will meet, and returns the table's own. */
  Optional<StructType> analyze(RunContext rehearsal, ProblemCollector problems);

  BaseStreamingJob job(RunContext context);

  /**
   * What the jobs that read a table need to know of it.
   *
   * @param sourceSystem where its records first came from
   * @param topic the Kafka topic of a bronze table that reads just one
   * @param key what identifies a row that can change; none for a table that only grows, or that has
   *     a single row
   * @param shown the columns that have the names of added ones, and are published all the same
   */
  record Traits(
      String table,
      String sourceSystem,
      Optional<String> topic,
      Optional<String> eventTime,
      boolean changes,
      List<String> key,
      List<String> shown) {}
}
