package dev.medallion.framework.internal.delta;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import org.apache.parquet.column.statistics.Statistics;
import org.apache.parquet.hadoop.ParquetFileReader;
import org.apache.parquet.io.LocalInputFile;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The bounds that other engines skip files by, whoever writes the file. */
@ExtendWith(SharedResources.class)
class FileStatisticsTest {
  enum Writer {
    MEDALLION,
    DELTA_FOR_PARTITIONS,
    DELTA_COMMAND
  }

  private static final String ORDINARY =
      "SELECT 1 p, 'a' text, DATE'1990-05-01' day, TIMESTAMP'2024-01-01 00:00:00.123456Z' at, TIMESTAMP_NTZ'2024-01-01 00:00:00' local, -0e0 ratio, 0.00000001 tiny";

  @TempDir private Path folder;

  @ParameterizedTest
  @EnumSource
  void extremeValuesHaveBoundsOrTheFileHasNone(Writer writer, TestSpark shared) throws IOException {
    SparkSession spark = SparkSessions.copy(shared.session());
    spark.conf().set("spark.sql.session.timeZone", "America/New_York");
    ManagedTable table = new ManagedTable(spark, folder.toString());
    List<String> partitions = writer == Writer.DELTA_FOR_PARTITIONS ? List.of("p") : List.of();
    table.ensure(
        new TableLayout(
            spark.sql(ORDINARY).schema(), partitions, List.of(), TableLayout.Feed.APPENDS));
    String extreme =
        " UNION ALL SELECT 1, repeat('z', 5000), DATE'0001-01-01', TIMESTAMP'1800-01-01 00:00:00Z', TIMESTAMP_NTZ'9999-12-31 23:59:59.999999', double('inf'), NULL";

    JsonNode bounds = write(writer, table, ORDINARY + extreme);

    assertThat(
            List.of(
                "/minValues/day",
                "/minValues/at",
                "/maxValues/at",
                "/maxValues/local",
                "/maxValues/ratio"))
        .map(path -> bounds.at(path).asText())
        .containsExactly(
            "0001-01-01",
            "1800-01-01T00:00:00.000Z",
            "2024-01-01T00:00:00.123999Z",
            "9999-12-31T23:59:59.999999",
            "Infinity");
    assertThat(bounds.at("/maxValues/text").asText())
        .hasSizeLessThan(70)
        .isGreaterThan("z".repeat(5000));
    assertThat(table.view().entries().get(0).stats()).contains("\"tiny\":0.00000001");
    assertThat(footer(table, "text").isNumNullsSet()).isTrue();
    assertThat(
            write(
                    writer,
                    table,
                    ORDINARY.replace("2024-01-01 00:00:00.123456Z", "+10000-01-01 00:00:00Z"))
                .fieldNames())
        .toIterable()
        .containsExactly("numRecords", "nullCount");
    assertThat(write(writer, table, ORDINARY + extreme.replace("inf", "NaN")).has("maxValues"))
        .isFalse();
    assertThat(
            shared
                .table(folder)
                .where("ratio > 1 AND local > TIMESTAMP_NTZ'9999-12-31 23:59:59.9999'")
                .count())
        .isEqualTo(2);
  }

  @Test
  void compactionRewritesALoneFileThatLacksABound(TestSpark spark) throws IOException {
    ManagedTable table = new ManagedTable(spark.session(), folder.toString());
    table.ensure(
        new TableLayout(
            spark.session().sql(ORDINARY).schema(),
            List.of(),
            List.of(),
            TableLayout.Feed.APPENDS));
    write(Writer.MEDALLION, table, ORDINARY);
    assertThat(Compaction.full(table, table.view()).isEmpty()).isTrue();
    DataFile file = table.view().files().get(0);
    TableSnapshot released =
        table
            .view()
            .with(
                List.of(
                    new DataFile(
                        DataFile.withStatistics(
                            file.entry(), file.entry().stats().replace("\"text\":\"a\",", "")))));

    assertThat(Compaction.full(table, released).write().commit()).isTrue();

    assertThat(table.view().names()).hasSize(1).isNotEqualTo(released.names());
    assertThat(table.view().files().get(0).statistics().at("/maxValues/text").asText())
        .isEqualTo("a");
  }

  /** Returns the new file's statistics. */
  private JsonNode write(Writer writer, ManagedTable table, String sql) {
    Set<String> before = table.view().names();
    Dataset<Row> rows = table.spark().sql(sql).coalesce(1);
    if (writer == Writer.DELTA_COMMAND) {
      rows.write().format("delta").mode("append").save(folder.toString());
    } else {
      table.commit(TableChange.append(rows), new BatchMark("job", "stream", before.size(), ""));
    }
    return table.view().named(name -> !before.contains(name)).files().get(0).statistics();
  }

  private Statistics<?> footer(ManagedTable table, String column) throws IOException {
    try (ParquetFileReader file =
        ParquetFileReader.open(
            new LocalInputFile(folder.resolve(table.view().entries().get(0).path())))) {
      return file.getRowGroups().get(0).getColumns().stream()
          .filter(chunk -> chunk.getPath().toDotString().equals(column))
          .findFirst()
          .orElseThrow()
          .getStatistics();
    }
  }
}
