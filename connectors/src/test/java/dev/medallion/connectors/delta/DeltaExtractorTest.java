package dev.medallion.connectors.delta;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.Json;
import dev.medallion.testkit.ExtractorSuite;
import dev.medallion.testkit.Tables;
import io.delta.tables.DeltaTable;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DeltaExtractorTest extends ExtractorSuite {
  @Override
  protected DataExtractor extractor() {
    return new DeltaExtractor();
  }

  /** The first rows create the table. */
  @Override
  protected Settings newSource() {
    return Settings.of(Map.of("path", table().toString()));
  }

  @Override
  protected void add(Settings source, Dataset<Row> rows) {
    rows.coalesce(1)
        .write()
        .format("delta")
        .mode("append")
        .option("delta.enableChangeDataFeed", true)
        .option("delta.logRetentionDuration", "interval 10000 weeks")
        .option("delta.deletedFileRetentionDuration", "interval 10000 weeks")
        .save(table().toString());
  }

  @Override
  protected Settings missingSource() {
    return Settings.of(Map.of("path", folder().resolve("nothing").toString()));
  }

  @Test
  void earlierVersionsAndChangesAreReadByNumberOrByTime() throws Exception {
    add(newSource(), spark().rows(SCHEMA, "1, 'a'"));
    add(newSource(), spark().rows(SCHEMA, "2, 'b'"));
    DeltaTable.forPath(spark().session(), table().toString())
        .updateExpr("id = 1", Map.of("name", "'c'"));
    // Delta takes a commit's time from its file.
    for (int version = 0; version < 3; version++) {
      Files.setLastModifiedTime(
          table().resolve("_delta_log/%020d.json".formatted(version)),
          FileTime.from(Instant.parse("2024-05-0" + (version + 1) + "T12:00:00Z")));
    }
    org.apache.spark.sql.delta.DeltaLog.clearCache();

    assertThat(read("version-as-of = 0", "name")).containsExactly("a");
    assertThat(read("timestamp-as-of = \"2024-05-02T11:00:00-02:00\"", "name"))
        .containsExactly("a", "b");
    assertThat(read("read-change-feed = true, ending-version = 1", "_commit_version", "name"))
        .containsExactly("0|a", "1|b");
    assertThat(
            read(
                "read-change-feed = true, starting-timestamp = 2024-05-03, ending-timestamp = \"2024-05-03 12:00\"",
                "_change_type",
                "name"))
        .containsExactly("update_postimage|c", "update_preimage|a");
  }

  @Test
  void streamStopsAtADeleteOrAnUpdateUnlessToldOtherwise() throws Exception {
    add(newSource(), spark().rows(SCHEMA, "1, 'a'"));
    spark().rows(SCHEMA).write().format("delta").mode("overwrite").save(table().toString());
    add(newSource(), spark().rows(SCHEMA, "2, 'b'"));

    assertThatThrownBy(() -> drain(source("starting-version = 1")))
        .hasMessageContaining("deleted data");
    assertThat(drain(source("starting-version = 1, ignore-deletes = true"))).containsExactly("2|b");

    spark()
        .rows(SCHEMA, "2, 'c'")
        .write()
        .format("delta")
        .mode("overwrite")
        .save(table().toString());

    assertThat(drain(source("starting-version = 1, ignore-changes = true"))).containsExactly("2|c");
    assertThat(source("").identify(context()).values())
        .containsExactly(
            Json.tree(
                    Files.readAllLines(table().resolve("_delta_log/%020d.json".formatted(0)))
                        .stream()
                        .filter(line -> line.startsWith("{\"metaData\""))
                        .findFirst()
                        .orElseThrow())
                .at("/metaData/id")
                .asText());
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          version-as-of = 1, timestamp-as-of = 2024-05-01                   | timestamp-as-of
          version-as-of = 1, read-change-feed = true                        | read-change-feed
          version-as-of = 1, starting-version = 0                           | starting-version
          starting-version = 1, starting-timestamp = 2024-05-01             | starting-timestamp
          ending-version = 1                                                | ending-version
          read-change-feed = true, starting-version = 2, ending-version = 1 | ending-version
          read-change-feed = true, ignore-deletes = true                    | ignore-deletes
          timestamp-as-of = 2024-02-30                                      | timestamp-as-of
          """)
  void badCombinationIsRefused(String settings, String key) {
    assertThat(source(settings).validate().errors()).extracting(Problem::key).containsExactly(key);
  }

  @Test
  void keyThatDeltaWouldIgnoreIsRefused() {
    assertThatThrownBy(() -> source("starting-version = 1").extract(context()))
        .hasMessageContaining("applies only to a stream");
    assertThatThrownBy(() -> source("version-as-of = 1").extractStream(context()))
        .hasMessageContaining("applies only to a batch");
  }

  private Path table() {
    return folder().resolve("table");
  }

  private Source source(String settings) {
    return new Source(
        extractor(), Settings.parse(settings).with(Option.text("path"), table().toString()));
  }

  private List<String> read(String settings, String... columns) {
    return Tables.lines(source(settings).extract(context()).rows(), columns);
  }
}
