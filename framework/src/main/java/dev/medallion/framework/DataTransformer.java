package dev.medallion.framework;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import java.util.List;
import org.apache.spark.sql.types.StructType;

/**
 * One type of step. It is deterministic, takes empty input, and extends the lineage chain.
 * Implementations are found with {@link java.util.ServiceLoader} and used through a {@link Step}.
 *
 * <p>In a silver table a step must keep the columns that start with {@code _}, and give at most one
 * row for each that it takes; the rows that it drops go to quarantine.
 */
public interface DataTransformer {
  /** The {@code type} by which a pipeline file chooses this step. */
  String transformationType();

  /** Every key that this step reads. */
  List<Option<?>> options();

  /** Lists every problem of the settings, given the columns that the step will be handed. */
  default ValidationResult validateConfig(Settings settings, StructType input, RunContext context) {
    return settings.check(options());
  }

  /** Describes the result. Validation calls it too, on empty input, to learn the columns. */
  Records transform(Records input, Settings settings, RunContext context);
}
