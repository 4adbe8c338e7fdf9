package dev.medallion.formats.internal;

import dev.medallion.formats.internal.avro.AvroSchemaSource.Framing;
import dev.medallion.formats.internal.registry.RegistryHttpClient;
import dev.medallion.formats.internal.registry.SchemaRegistryClient;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Failures;
import dev.medallion.internal.UnknownSchemaException;
import java.util.List;
import java.util.Optional;
import org.apache.avro.Schema;
import org.jspecify.annotations.Nullable;

/** The options that say where Avro schemas are, for reading and for writing. */
final class AvroSettings {
  static final Option<String> FILE =
      Option.location("avro-schema").describedAs("A file with the records' Avro schema.");
  static final Option<Settings> REGISTRY =
      Option.section("schema-registry")
          .describedAs(
              "The registry of records in Confluent's framing: `url`, and optionally `user` with `credential`, `token`, `ca-file` and `timeout`.");
  static final Option<String> SUBJECT =
      Option.text("subject").describedAs("The registry's subject, if not `{topic}-value`.");
  static final Option<Framing> FRAMING =
      Option.choice("framing", Framing.class)
          .describedAs(
              "With `avro-schema` alone: `confluent` skips each record's schema id, and `bare` never suspects one.");

  private final Settings settings;
  private final RunContext context;

  AvroSettings(Settings settings, RunContext context) {
    this.settings = settings;
    this.context = context;
  }

  static ValidationResult validate(Settings settings) {
    ValidationResult result =
        ValidationResult.valid()
            .andCheck(
                () ->
                    settings
                        .find(REGISTRY)
                        .ifPresent(section -> RegistryHttpClient.validate(section).orThrow()));
    if (settings.has(SUBJECT) && !settings.has(REGISTRY)) {
      return result.and(ValidationResult.of(settings.problem(SUBJECT, "needs a schema-registry.")));
    }
    return result;
  }

  static ValidationResult validateReading(Settings settings) {
    ValidationResult result = validate(settings);
    if (!settings.has(FILE) && !settings.has(REGISTRY)) {
      return result.and(
          ValidationResult.of(
              settings.problem(
                  FILE,
                  "is required for bare Avro. For Confluent's framing, set schema-registry.")));
    }
    return settings.has(FRAMING) && settings.has(REGISTRY)
        ? result.and(
            ValidationResult.of(
                settings.problem(FRAMING, "applies only without a schema-registry.")))
        : result;
  }

  /** One problem for each of {@code options} that is stated, though it would have no effect. */
  static ValidationResult refuse(Settings settings, List<Option<?>> options, String formats) {
    return new ValidationResult(
        options.stream()
            .filter(settings::has)
            .map(option -> settings.problem(option, "applies only to format = " + formats + "."))
            .toList());
  }

  Optional<Schema> file() {
    return settings.find(FILE).map(this::read);
  }

  /** The registry; in a rehearsal none, so that not even its secrets are looked up. */
  Optional<SchemaRegistryClient> registry() {
    return context.isRehearsal()
        ? Optional.empty()
        : settings
            .find(REGISTRY)
            .map(
                section ->
                    RegistryHttpClient.of(section, context)
                        .holding(settings.find(SUBJECT).orElse("")))
            .map(endpoint -> new SchemaRegistryClient(endpoint, context.runId()));
  }

  String subject(@Nullable String topic) {
    return settings
        .find(SUBJECT)
        .or(() -> Optional.ofNullable(topic).map(name -> name + "-value"))
        .orElseThrow(
            () ->
                settings.invalid(
                    SUBJECT,
                    "is required to take the columns from the registry; it is usually the topic's name with -value. Or state the columns in schema."));
  }

  private Schema read(String file) {
    if (context.isRehearsal() && file.matches("(?!file:)[a-zA-Z][a-zA-Z0-9+.-]+:/.*")) {
      throw new UnknownSchemaException();
    }
    String text =
        StoragePath.at(file, context.spark())
            .read()
            .orElseThrow(() -> settings.invalid(FILE, "there is no file " + file + "."));
    try {
      return new Schema.Parser().parse(text.replaceFirst("^\uFEFF", ""));
    } catch (RuntimeException e) { // Avro throws several kinds, NullPointerException among them.
      throw settings.invalid(FILE, file + " is not an Avro schema: " + Failures.describe(e));
    }
  }
}
