package dev.medallion.connectors.files;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.testkit.ExtractorSuite;
import dev.medallion.testkit.Tables;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;

class FileExtractorTest extends ExtractorSuite {
  @Override
  protected DataExtractor extractor() {
    return new FileExtractor();
  }

  @Override
  protected Settings newSource() {
    return Settings.of(
        Map.of("path", folder().toString() + "/in", "format", "csv", "schema", SCHEMA));
  }

  @Override
  protected void add(Settings source, Dataset<Row> rows) {
    rows.coalesce(1)
        .write()
        .mode("append")
        .option("header", true)
        .csv(source.get(Option.text("path")));
  }

  @Override
  protected Settings missingSource() {
    return Settings.of(Map.of("path", folder().resolve("absent.csv").toString()));
  }

  @Test
  void lookupFileIsTextUnderItsHeadersNames() throws IOException {
    Path file =
        Files.writeString(
            folder().resolve("zones [1].csv"),
            "\"LocationID\",\"Borough\"\r\n007,\"Queens\"\r\n2,\"\"\r\n");
    Source source = new Source(extractor(), Settings.of(Map.of("path", file.toString())));

    Dataset<Row> rows = source.extract(context()).rows();

    assertThat(Tables.lines(rows, "LocationID", "Borough", "_malformed"))
        .containsExactly("007|Queens|null", "2|null|null");
    assertThat(source.extract(context().forValidation(Map.of())).rows().schema().catalogString())
        .isEqualTo(rows.schema().catalogString());
  }
}
