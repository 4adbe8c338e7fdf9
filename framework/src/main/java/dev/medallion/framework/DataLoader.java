package dev.medallion.framework;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.apache.spark.sql.types.StructType;

/**
 * Writes to one type of sink. Implementations are found with {@link java.util.ServiceLoader}, and
 * used through a {@link Sink}, which validates the settings first, reduces an upsert to one row for
 * each key, and turns whatever is thrown into a {@link LoadException}.
 */
public interface DataLoader {
  /** The {@code type} by which a pipeline file chooses this sink. */
  String sinkType();

  /** Every key that this sink reads, beside those of {@link Sink#OPTIONS}. */
  List<Option<?>> options();

  /** The modes that {@link #load} carries out. Validation refuses the others. */
  Set<WriteMode> writeModes();

  /** Lists every problem of the settings, without touching the system that they name. */
  default ValidationResult validateConfig(Settings settings) {
    return settings.check(options());
  }

  /** Lists the settings that make no sense in {@code mode}, which is one of {@link #writeModes}. */
  default ValidationResult validateMode(Settings settings, WriteMode mode) {
    return ValidationResult.valid();
  }

  /**
   * Writes the rows. A load that has a {@link Load#batch()} may be repeated after a failure, and
   * should then change nothing.
   */
  LoadResult load(Load load, Settings settings, RunContext context);

  /** The last batch that the sink holds from {@code job}, for a sink that keeps a ledger. */
  default Optional<BatchMark> lastBatch(String job, Settings settings, RunContext context) {
    return Optional.empty();
  }

  /** Whether {@link #lastBatch} tells the truth, so that no answer means no batch. */
  default boolean keepsLedger() {
    return false;
  }

  /** Whether rows get the {@code _lineage} column when the settings do not say. */
  default boolean storesLineage() {
    return false;
  }

  /** Lists the columns that this sink cannot take, without touching it. */
  default ValidationResult validateSchema(Settings settings, StructType schema) {
    return ValidationResult.valid();
  }
}
