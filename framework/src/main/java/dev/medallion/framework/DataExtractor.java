package dev.medallion.framework;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.types.StructType;

/**
 * Reads one type of source. Implementations are found with {@link java.util.ServiceLoader}, and
 * used through a {@link Source}, which validates the settings first and turns whatever is thrown
 * into an {@link ExtractionException}.
 */
public interface DataExtractor {
  /** The {@code type} by which a pipeline file chooses this source. */
  String sourceType();

  /** Every key that this source reads. */
  List<Option<?>> options();

  /** Lists every problem of the settings, without touching the system that they name. */
  default ValidationResult validateConfig(Settings settings) {
    return settings.check(options());
  }

  /** What the source holds now. */
  Records extract(Settings settings, RunContext context);

  /**
   * The source as a stream. Here and in {@link #extract}, a source may add columns that start with
   * {@code _}: a record's position, and {@code _malformed}, which says why it could not be read.
   */
  default Records extractStream(Settings settings, RunContext context) {
    throw new MedallionException("This source cannot be read as a stream.");
  }

  /** The columns of {@link #extract}, where they are known without touching another system. */
  default Optional<StructType> declaredSchema(Settings settings, RunContext context) {
    return Optional.empty();
  }

  /**
   * The stream as bronze keeps it, with nothing parsed that could fail to parse. Bronze numbers the
   * records of a source that gives them no position.
   */
  default Records extractRaw(Settings settings, RunContext context) {
    return extractStream(settings, context);
  }

  /** As {@link #declaredSchema}, for {@link #extractRaw}. */
  default Optional<StructType> declaredRawSchema(Settings settings, RunContext context) {
    return declaredSchema(settings, context);
  }

  /**
   * Checks, within seconds, that the source is there, and says which it is: each thing read, such
   * as a topic, with an id that changes when that thing is replaced. A checkpoint records the
   * answer, and a job refuses to go on from it when an id has changed.
   */
  default Map<String, String> identify(Settings settings, RunContext context) {
    return Map.of();
  }
}
