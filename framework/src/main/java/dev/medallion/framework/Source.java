package dev.medallion.framework;

import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.internal.Schemas;
import dev.medallion.internal.UnknownSchemaException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.apache.spark.sql.types.StructType;

/** An extractor with its settings. */
public final class Source {
  private final DataExtractor extractor;
  private final Settings settings;

  public Source(DataExtractor extractor, Settings settings) {
    this.extractor = extractor;
    this.settings = settings;
  }

  /** The source that {@code settings} name, by {@code type} or by {@code connection}. */
  public static Source of(Settings settings, PipelineConfig config) {
    Settings connected = Plugins.connected(settings, config);
    return new Source(
        Plugins.find(DataExtractor.class, DataExtractor::sourceType, connected),
        connected.without(List.of(Plugins.TYPE, Plugins.CONNECTION)));
  }

  /** A Kafka topic, read from its start. */
  public static Source kafka(String bootstrapServers, String topic) {
    Settings settings =
        Settings.of(Map.of("type", "kafka", "bootstrap-servers", bootstrapServers, "topic", topic));
    return new Source(
        Plugins.find(DataExtractor.class, DataExtractor::sourceType, settings),
        settings.without(List.of(Plugins.TYPE)));
  }

  public String type() {
    return extractor.sourceType();
  }

  public DataExtractor extractor() {
    return extractor;
  }

  public Settings settings() {
    return settings;
  }

  public ValidationResult validate() {
    return ValidationResult.valid().andCheck(() -> extractor.validateConfig(settings).orThrow());
  }

  /** What the source holds now; in a validation, only its columns. */
  public Records extract(RunContext context) {
    return context.isRehearsal()
        ? analyze(() -> extractor.declaredSchema(settings, context), context)
        : attempt(() -> extractor.extract(settings, context));
  }

  /** The source as a stream; in a validation, only its columns. */
  public Records extractStream(RunContext context) {
    return context.isRehearsal()
        ? analyze(() -> extractor.declaredSchema(settings, context), context)
        : attempt(() -> extractor.extractStream(settings, context));
  }

  /** The stream as bronze keeps it; in a validation, only its columns. */
  public Records extractRaw(RunContext context) {
    return context.isRehearsal()
        ? analyze(() -> extractor.declaredRawSchema(settings, context), context)
        : attempt(() -> extractor.extractRaw(settings, context));
  }

  /** See {@link DataExtractor#identify}. */
  public Map<String, String> identify(RunContext context) {
    return attempt(() -> extractor.identify(settings, context));
  }

  @Override
  public String toString() {
    return type() + "(" + settings.summary(extractor.options()) + ")";
  }

  private Records analyze(Supplier<Optional<StructType>> declared, RunContext context) {
    StructType schema = attempt(declared).orElseThrow(UnknownSchemaException::new);
    return new Records(Schemas.empty(context.spark(), schema), Lineage.start(type(), context));
  }

  private <T> T attempt(Supplier<T> action) {
    validate().orThrow();
    try {
      return action.get();
    } catch (InvalidSettingsException e) {
      throw e;
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      throw new ExtractionException(type(), settings.summary(extractor.options()), e);
    }
  }
}
