package dev.medallion.connectors.files;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.connectors.internal.storage.DataFileFormat;
import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.Records;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.testkit.ContractSuite;
import dev.medallion.testkit.Tables;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RoundTripTest extends ContractSuite {
  private static final String SCHEMA =
      "flag BOOLEAN, tiny TINYINT, small SMALLINT, whole INT, big BIGINT, single FLOAT, real DOUBLE, exact DECIMAL(38,10), text STRING,"
          + " bytes BINARY, day DATE, instant TIMESTAMP, clock TIMESTAMP_NTZ, list ARRAY<INT>, entries MAP<STRING,DOUBLE>,"
          + " nested STRUCT<at: TIMESTAMP, tags: ARRAY<STRING>>, part STRING, number INT";

  @ParameterizedTest
  @CsvSource({"parquet,zstd", "orc,zlib", "avro,zstd", "json,snappy", "csv,gzip"})
  void everyTypeComesBackUnchanged(String format, String compression) {
    Dataset<Row> rows =
        spark()
            .rows(
                SCHEMA,
                "true, -128, 32767, -2147483648, 9223372036854775807, 1.1, double('1e-300'), 1234567890123456789012345678.0123456789, ' Zoë, \"x\"\\\\\\r\\n😀 ',"
                    + " CAST(repeat('ÿ\\0', 40) AS BINARY), DATE'1900-01-01', TIMESTAMP'2020-03-29 01:30:00.123456Z', TIMESTAMP_NTZ'9999-12-31 23:59:59.999999',"
                    + " array(1, NULL), map('a', 0.5), named_struct('at', TIMESTAMP'1969-12-31 23:59:59.000001Z', 'tags', array('\"', '')), '007', 1",
                "false, 0, 0, 0, 0, float('NaN'), double('-Infinity'), 0.0000000001, '', X'00', NULL, NULL, NULL, array(), map(), NULL, 'a b/%', 2",
                "NULL, NULL, NULL, 1, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL");
    Settings place = Settings.of(Map.of("path", folder().resolve("a folder").toString()));
    Settings sink =
        place
            .with(DataFileFormat.OPTION, format)
            .with(Option.text("compression"), compression)
            .with(Option.text("partition-by"), List.of("part", "number"));

    LoadResult result =
        new Sink(new FileLoader(), sink)
            .load(new Records(rows.coalesce(1), Lineage.start("test", context())), context());
    Dataset<Row> back =
        new Source(new FileExtractor(), place.with(PayloadDecoder.SCHEMA, SCHEMA))
            .extract(context())
            .rows()
            .localCheckpoint();

    assertThat(result).isEqualTo(LoadResult.written(3));
    assertThat(Tables.lines(back, "_malformed", "_file_path LIKE '%/part-%'", "_file_row >= 0"))
        .containsOnly("null|true|true");
    Tables.assertSameRows(back.drop("_malformed", "_file_path", "_file_row", "_payload"), rows);
  }

  @ParameterizedTest
  @CsvSource({"parquet", "orc", "avro"})
  void typedFilesKeepTheirColumnsAndGiveEachRowItsPlace(String format) {
    String path = folder().resolve("in").toString();
    spark().session().range(0, 3, 1, 1).write().format(format).save(path);

    Dataset<Row> rows =
        new Source(new FileExtractor(), Settings.of(Map.of("path", path)))
            .extract(context())
            .rows()
            .where("id > 0");

    assertThat(Tables.lines(rows, "id", "_file_row")).containsExactly("1|1", "2|2");
    assertThat(rows.select("id").queryExecution().executedPlan().toString())
        .containsPattern("PushedFilters: .*GreaterThan\\(id,0\\)");
    assertThat(rows.select("id").as(Encoders.LONG()).collectAsList()).containsExactly(1L, 2L);
  }
}
