package dev.medallion.examples;

import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** The source {@code xml}: a folder of XML files, with one element for each row. */
public final class XmlExtractor implements DataExtractor {
  private static final Option<String> PATH =
      Option.location("path").required().describedAs("The folder of the files.");
  private static final Option<StructType> SCHEMA =
      Option.schema("schema").required().describedAs("The columns.");
  private static final Option<String> ROW_TAG =
      Option.text("row-tag").orElse("row").describedAs("The element that holds a row.");

  @Override
  public String sourceType() {
    return "xml";
  }

  @Override
  public List<Option<?>> options() {
    return List.of(PATH, SCHEMA, ROW_TAG);
  }

  @Override
  public Optional<StructType> declaredSchema(Settings settings, RunContext context) {
    return Optional.of(settings.get(SCHEMA));
  }

  @Override
  public Records extract(Settings settings, RunContext context) {
    Dataset<Row> rows =
        context
            .spark()
            .read()
            .schema(settings.get(SCHEMA))
            .options(forSpark(settings))
            .xml(settings.get(PATH));
    return new Records(rows, Lineage.start(sourceType(), context));
  }

  @Override
  public Records extractStream(Settings settings, RunContext context) {
    Dataset<Row> rows =
        context
            .spark()
            .readStream()
            .schema(settings.get(SCHEMA))
            .options(forSpark(settings))
            .xml(settings.get(PATH));
    return new Records(rows, Lineage.start(sourceType(), context));
  }

  private static Map<String, String> forSpark(Settings settings) {
    // By default Spark would turn a value that does not fit into null.
    return Map.of("rowTag", settings.get(ROW_TAG), "mode", "FAILFAST");
  }
}
