package dev.medallion.testkit.junit;

import dev.medallion.connectors.files.FileExtractor;
import dev.medallion.connectors.internal.kafka.KafkaValueDecoder;
import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.internal.MessageText;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** The type of source that takes the place of each one that a test gives records. */
final class StandIn {
  /** How given records are kept. */
  enum Form {
    /** As Parquet. */
    ROWS,
    /** As the text files that the source would have read. */
    TEXT
  }

  private static final String TYPE = "given";
  private static final Option<Form> FORM = Option.choice("given-form", Form.class);
  private static final Option<String> REPLACED = Option.text("given-type");
  private static final Option<String> FOLDER = Option.text("given-folder");

  private StandIn() {}

  static Map<String, String> keys(Form form, String replaced, Path folder) {
    return Map.of(
        "type",
        TYPE,
        FORM.key(),
        MessageText.kebab(form),
        REPLACED.key(),
        replaced,
        FOLDER.key(),
        folder.toString());
  }

  /** Reads the given records by the keys of the source that it replaces. */
  public static final class Extractor implements DataExtractor {
    private final DataExtractor files = new FileExtractor();

    @Override
    public String sourceType() {
      return TYPE;
    }

    @Override
    public List<Option<?>> options() {
      return List.of(REPLACED);
    }

    /** The replaced source has checked the keys. */
    @Override
    public ValidationResult validateConfig(Settings settings) {
      return ValidationResult.valid();
    }

    @Override
    public Records extract(Settings settings, RunContext context) {
      return isText(settings)
          ? files.extract(forFiles(settings), context)
          : records(decoded(rows(settings, context), settings, context), settings, context);
    }

    @Override
    public Records extractStream(Settings settings, RunContext context) {
      return isText(settings)
          ? files.extractStream(forFiles(settings), context)
          : records(decoded(stream(settings, context), settings, context), settings, context);
    }

    @Override
    public Records extractRaw(Settings settings, RunContext context) {
      return isText(settings)
          ? files.extractRaw(forFiles(settings), context)
          : records(stream(settings, context), settings, context);
    }

    @Override
    public Optional<StructType> declaredSchema(Settings settings, RunContext context) {
      return isText(settings)
          ? files.declaredSchema(forFiles(settings), context)
          : Optional.of(extract(settings, context).rows().schema());
    }

    @Override
    public Optional<StructType> declaredRawSchema(Settings settings, RunContext context) {
      return isText(settings)
          ? files.declaredRawSchema(forFiles(settings), context)
          : Optional.of(rows(settings, context).schema());
    }

    private static boolean isText(Settings settings) {
      return settings.get(FORM) == Form.TEXT;
    }

    private static Settings forFiles(Settings settings) {
      return settings.with(Option.text("path"), settings.get(FOLDER));
    }

    private static Dataset<Row> rows(Settings settings, RunContext context) {
      return context.spark().read().parquet(settings.get(FOLDER));
    }

    private static Dataset<Row> stream(Settings settings, RunContext context) {
      return context
          .spark()
          .readStream()
          .schema(rows(settings, context).schema())
          .parquet(settings.get(FOLDER));
    }

    /** A flow's Kafka source decodes its own records. */
    private static Dataset<Row> decoded(Dataset<Row> rows, Settings settings, RunContext context) {
      return settings.get(REPLACED).equals("kafka")
          ? KafkaValueDecoder.decode(rows, settings, context)
          : rows;
    }

    private static Records records(Dataset<Row> rows, Settings settings, RunContext context) {
      return new Records(rows, Lineage.start(settings.get(REPLACED), context));
    }
  }
}
