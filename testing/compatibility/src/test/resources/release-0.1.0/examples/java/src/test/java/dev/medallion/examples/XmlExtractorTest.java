package dev.medallion.examples;

import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.testkit.ExtractorSuite;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

class XmlExtractorTest extends ExtractorSuite {
  @Override
  protected DataExtractor extractor() {
    return new XmlExtractor();
  }

  @Override
  protected Settings newSource() {
    return Settings.of(Map.of("path", folder().resolve("in").toString(), "schema", SCHEMA));
  }

  @Override
  protected void add(Settings source, Dataset<Row> rows) {
    rows.write().mode("append").option("rowTag", "row").xml(source.get(Option.text("path")));
  }

  @Override
  protected Settings missingSource() {
    return Settings.of(Map.of("path", folder().resolve("none").toString(), "schema", SCHEMA));
  }
}
