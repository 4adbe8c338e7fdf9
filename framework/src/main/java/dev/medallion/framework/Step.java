package dev.medallion.framework;

import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.internal.UnknownSchemaException;
import java.util.List;
import org.apache.spark.sql.types.StructType;

/** A transformer with its settings. */
public final class Step {
  private final DataTransformer transformer;
  private final Settings settings;

  public Step(DataTransformer transformer, Settings settings) {
    this.transformer = transformer;
    this.settings = settings;
  }

  /** The step that {@code settings} name by {@code type}. */
  public static Step of(Settings settings) {
    return new Step(
        Plugins.find(DataTransformer.class, DataTransformer::transformationType, settings),
        settings.without(List.of(Plugins.TYPE)));
  }

  public DataTransformer transformer() {
    return transformer;
  }

  public Settings settings() {
    return settings;
  }

  /** Lists the problems of the settings, given the columns that the step will be handed. */
  public ValidationResult validate(StructType input, RunContext context) {
    return ValidationResult.valid()
        .andCheck(() -> transformer.validateConfig(settings, input, context).orThrow());
  }

  public Records transform(Records input, RunContext context) {
    validate(input.rows().schema(), context).orThrow();
    try {
      return transformer.transform(input, settings, context);
    } catch (InvalidSettingsException | UnknownSchemaException e) {
      throw e;
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      throw new TransformationException(
          transformer.transformationType(), settings.summary(transformer.options()), e);
    }
  }

  @Override
  public String toString() {
    return transformer.transformationType() + "(" + settings.summary(transformer.options()) + ")";
  }
}
