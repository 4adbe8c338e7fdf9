package dev.medallion.formats;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.formats.internal.PayloadEncoder;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.internal.Schemas;
import dev.medallion.sandbox.SchemaRegistry;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.apache.avro.Schema;
import org.apache.spark.api.java.function.VoidFunction2;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** The decoders and encoders inside Spark's plans. */
@ExtendWith(SharedResources.class)
class PayloadDecoderTest {
  @TempDir Path folder;
  private TestSpark spark;
  private RunContext context;

  @BeforeEach
  void start(TestSpark shared) {
    spark = shared;
    context = shared.context(folder);
  }

  @Test
  void bytesBecomeColumnsBesideTheirProvenanceAndAreDecodedOnce() {
    Dataset<Row> raw =
        spark.rows(
            "_raw_value BINARY, _kafka_offset BIGINT",
            "'{\"id\":1,\"x\":[1]}', 1",
            "'{\"id\":1.5}', 2",
            "NULL, 3");
    Dataset<Row> decoded = decode("schema = 'id INT, `a.b` STRING'", raw.repartition(1));

    assertThat(decoded.columns())
        .containsExactly("id", "a.b", "_raw_value", "_kafka_offset", "_errors", "_unknown_fields");
    assertThat(Tables.lines(decoded, "_kafka_offset", "id", "_errors", "_unknown_fields"))
        .containsExactly(
            "1|1|null|{x -> [1]}",
            "2|null|[id: 1.5 has a fraction, which INT cannot hold.]|null",
            "3|null|null|null");
    assertThat(
            decoded.where("id > 0 AND _errors IS NULL").queryExecution().optimizedPlan().toString())
        .containsOnlyOnce(", decode)");
  }

  @Test
  void textColumnsAreConformedByName() {
    Dataset<Row> text =
        spark.rows(
            "`Trip ID` STRING, TOTAL STRING, tags STRING, note STRING, _malformed STRING, _decimal_mark STRING, _unknown_fields MAP<STRING, STRING>",
            "'1', '1,234', '[\"a\"]', 'x', NULL, ',', map('old', '1', 'note', '2')",
            "'2', '1,234', '', NULL, NULL, '.', NULL",
            "'3', '1.5', NULL, NULL, NULL, ',', NULL",
            "'4', '1,234', NULL, NULL, NULL, NULL, NULL",
            "'6', '1.200', NULL, NULL, NULL, '?', NULL",
            "'7', '1.25', NULL, NULL, NULL, '?', NULL",
            "'8', '0.125', NULL, NULL, NULL, '?', NULL",
            "'5', '1', NULL, NULL, 'a quote is open', NULL, NULL");

    assertThat(
            Tables.lines(
                decode("schema = 'trip_id INT, total DECIMAL(8,3), tags ARRAY<STRING>'", text),
                "trip_id",
                "total",
                "tags",
                "left(_errors[0], 27)",
                "_unknown_fields"))
        .containsExactly(
            "1|1.234|[a]|null|{note -> \"x\", old -> 1}",
            "2|1234.000|null|null|null",
            "3|1.500|null|null|null",
            "7|1.250|null|null|null",
            "8|0.125|null|null|null",
            "null|null|null|TOTAL: \"1,234\" is ambiguous|null",
            "null|null|null|TOTAL: \"1.200\" is ambiguous|null",
            "null|null|null|a quote is open|null");
  }

  @Test
  void aFieldThatBronzeHasNoColumnForReachesItsDeclaredColumn() {
    Dataset<Row> text =
        spark.rows(
            "id STRING, _decimal_mark STRING, _unknown_fields MAP<STRING, STRING>",
            "'1', ',', map('Café Price', '1,500', '_id', '9', 'other', NULL)",
            "'2', NULL, map('cafe_price', 'free')",
            "'3', NULL, map('cafe_price', NULL)");

    assertThat(
            Tables.lines(
                decode("schema = 'id INT, cafe_price DECIMAL(5,2)'", text),
                "id",
                "cafe_price",
                "left(_errors[0], 18)",
                "_unknown_fields"))
        .containsExactly(
            "1|1.50|null|{_id -> 9, other -> null}",
            "3|null|null|null",
            "null|null|cafe_price: \"free\"|null");
  }

  @Test
  void aRecordOfSeveralEventsGivesARowForEach() {
    List<String> records =
        List.of(
            "[{'id':1}, 2, {'id':3}]",
            "{'id':4}\n{'id':\n5}",
            "{'id':6}\n{'id':oops}\r\n{'id':7}",
            "'[{\\'id\\':8}]'",
            "['{\\'id\\':9}']",
            "[]",
            "[\n{'id':10}\n{");
    Dataset<Row> raw =
        spark
            .session()
            .createDataFrame(
                IntStream.range(0, records.size())
                    .mapToObj(
                        index -> RowFactory.create(DecoderProbe.bytes(records.get(index)), index))
                    .toList(),
                Schemas.parse("_raw_value BINARY, _record_id INT"));

    assertThat(
            Tables.lines(
                decode("schema = 'id INT', split-records = true, json-in-string = true", raw),
                "_record_id",
                "_record_part",
                "_record_parts",
                "id",
                "if(_errors IS NULL, '', string(_raw_value))"))
        .containsExactly(
            "0|[0]|3|1|",
            "0|[1]|3|null|2",
            "0|[2]|3|3|",
            "1|[0]|2|4|",
            "1|[1]|2|5|",
            "2|[0]|3|6|",
            "2|[1]|3|null|{\"id\":oops}",
            "2|[2]|3|7|",
            "3|[0]|1|8|",
            "4|[0]|1|9|",
            "5|[]|1|null|[]",
            "6|[0]|1|null|[\n{\"id\":10}\n{");
    assertThat(
            Tables.lines(
                decode("schema = 'id INT'", raw).where("_record_id IN (0, 1, 3)"),
                "_record_id",
                "regexp_extract(_errors[0], 'set (.*) = true')"))
        .containsExactly("0|split-records", "1|split-records", "3|json-in-string");
  }

  @Test
  void aKafkaKeyIsReadInWhateverFormItHas() {
    Schema pair = Avro.record("{'name':'shop','type':'string'},{'name':'id','type':'int'}");
    Schema lone = Schema.create(Schema.Type.LONG);
    try (SchemaRegistry registry = SchemaRegistry.start(0)) {
      PayloadDecoder decoder =
          PayloadDecoder.of(
              Settings.of(
                  Map.of(
                      "format",
                      "avro",
                      "schema",
                      "id INT",
                      "schema-registry",
                      Map.of("url", registry.url()))),
              context);
      List<byte[]> keys =
          List.of(
              Avro.framed(registry.register("a-key", pair.toString()), Avro.bare(pair, "x", 1)),
              Avro.framed(registry.register("b-key", lone.toString()), Avro.write(lone, 2L)),
              DecoderProbe.bytes("{'id':3,'shop':'y'}"),
              DecoderProbe.bytes("z,4"),
              new byte[] {0, 0, 0, 0, 0, 0, 0, 5});
      Dataset<Row> raw =
          spark
              .session()
              .createDataFrame(
                  keys.stream().map(key -> RowFactory.create((Object) key)).toList(),
                  Schemas.parse("_raw_key BINARY"));
      Function<String, Dataset<Row>> read =
          columns ->
              raw.select(decoder.decodeKey(raw.schema(), Schemas.parse(columns)).as("key"))
                  .select("key.*")
                  .where("_errors IS NULL");

      assertThat(Tables.lines(read.apply("id INT"), "id")).containsExactly("1", "2", "3", "5");
      assertThat(Tables.lines(read.apply("shop STRING, id INT"), "shop", "id"))
          .containsExactly("x|1", "y|3", "z|4");
    }
  }

  @Test
  void typedColumnsAreConvertedOnlyWhereNothingIsLost() {
    Dataset<Row> typed =
        spark.rows(
            "n BIGINT, d DOUBLE, t TIMESTAMP, s STRUCT<A: INT, b: INT>, m MAP<STRING, INT>",
            "1, 0.1D + 0.2D, '2020-04-01', struct(1, 2), map('7', 1)",
            "3000000000, 0.125, '2020-04-01 10:00', NULL, NULL");

    assertThat(
            Tables.lines(
                decode(
                    "schema = 'n INT, d DECIMAL(4,2), t DATE, s STRUCT<a: STRING>, m MAP<INT, BIGINT>'",
                    typed),
                "n",
                "d",
                "t",
                "s",
                "m",
                "size(_errors)",
                "_unknown_fields"))
        .containsExactly(
            "1|0.30|2020-04-01|{1}|{7 -> 1}|null|{s.b -> 2}", "null|null|null|null|null|3|null");
    assertThat(Tables.lines(decode("", typed).drop("_errors", "_unknown_fields")))
        .isEqualTo(Tables.lines(typed));
  }

  @Test
  void changesGainTheirColumnsAndATombstoneIsNoError() {
    Dataset<Row> raw =
        spark.rows(
            "_raw_value BINARY, _raw_key BINARY",
            "'{\"op\":\"d\",\"source\":{\"lsn\":9,\"ts_ms\":0}}', '{\"id\":1}'",
            "NULL, '{\"id\":1}'");

    assertThat(
            Tables.lines(
                decode("format = debezium-json, schema = 'id INT'", raw),
                "id",
                "_op",
                "_position",
                "_changed_at",
                "_unavailable",
                "_errors"))
        .containsExactly(
            "1|delete|[9, 1]|1970-01-01 00:00:00|null|null", "null|null|null|null|null|null");
  }

  @Test
  void whatIsEncodedReadsBackAsJsonAndThroughARegistry() {
    String columns = "id INT, `a b` DECIMAL(20,2), at TIMESTAMP, m MAP<INT, DOUBLE>";
    Dataset<Row> rows =
        spark
            .rows(
                columns,
                "1, 1.50, '2020-04-01 00:00:00.000001', map(1, double('NaN'))",
                "NULL, NULL, NULL, NULL")
            .repartition(1);
    try (SchemaRegistry registry = SchemaRegistry.start(0)) {
      Settings avro =
          Settings.of(Map.of("format", "avro", "schema-registry", Map.of("url", registry.url())));
      for (Settings settings : List.of(avro, Settings.of(Map.of()))) {
        Dataset<Row> raw =
            rows.select(
                PayloadEncoder.of(settings, context, "my.trips")
                    .encode(rows.schema())
                    .as("_raw_value"));
        Settings reading = settings == avro ? avro : settings.with(PayloadDecoder.SCHEMA, columns);

        assertThat(
                Tables.lines(
                    PayloadDecoder.of(reading, context)
                        .forTopic("my.trips")
                        .decode(raw)
                        .drop("_raw_value")))
            .containsExactly(
                "1|1.50|2020-04-01 00:00:00.000001|{1 -> NaN}|null|null",
                "null|null|null|null|null|null");
      }
    }
  }

  @Test
  void rowsAreWrittenInTheSchemaOfAFileOrRefusedByName() throws IOException {
    Schema schema =
        Avro.record(
            """
        {'name':'kind','type':{'type':'enum','name':'Kind','symbols':['A','B']}},
        {'name':'at','type':{'type':'long','logicalType':'timestamp-millis'}},
        {'name':'id','type':['null','string','long']},
        {'name':'origin','type':'string','default':'here'}""");
    PayloadEncoder encoding =
        PayloadEncoder.of(
            Settings.of(Map.of("format", "avro", "avro-schema", Avro.file(folder, schema))),
            context,
            "t");
    String columns = "ID INT, kind STRING, at TIMESTAMP";
    Column record = encoding.encode(Schemas.parse(columns));

    assertThat(
            spark
                .rows(columns, "7, 'B', '1970-01-01 00:00:01'")
                .select(record)
                .first()
                .<byte[]>getAs(0))
        .isEqualTo(Avro.fromJson(schema, "{'kind':'B','at':1000,'id':{'long':7},'origin':'here'}"));
    assertThatThrownBy(
            () -> spark.rows(columns, "7, 'B', '1970-01-01 00:00:00.0001'").select(record).first())
        .hasMessageContainingAll("at: ", "finer than timestamp-millis");
    assertThatThrownBy(() -> encoding.encode(Schemas.parse(columns + ", extra INT")))
        .hasMessageContaining("\"extra\"");
    assertThatThrownBy(() -> encoding.encode(Schemas.parse("id INT")))
        .hasMessageContaining("\"kind\" has neither");
  }

  @Test
  void aStreamIsDecodedAsABatchIs() throws Exception {
    Path records = Files.createDirectory(folder.resolve("records"));
    Files.writeString(records.resolve("a.txt"), "{\"id\":1}\n{\"id\":2}\n");
    Dataset<Row> stream =
        spark
            .session()
            .readStream()
            .text(records.toString())
            .selectExpr("binary(value) AS _raw_value");
    List<String> ids = new CopyOnWriteArrayList<>();

    decode("schema = 'id INT'", stream)
        .writeStream()
        .foreachBatch(
            (VoidFunction2<Dataset<Row>, Long>)
                (batch, id) -> ids.addAll(Tables.lines(batch, "id")))
        .option("checkpointLocation", folder.resolve("checkpoint").toString())
        .trigger(org.apache.spark.sql.streaming.Trigger.AvailableNow())
        .start()
        .awaitTermination();

    assertThat(ids).containsExactly("1", "2");
  }

  @Test
  void aSchemaThatCannotServeIsAMistakeInTheSettings() {
    Dataset<Row> raw = Schemas.empty(spark.session(), MetadataColumns.KAFKA_RECORD);

    Map.of(
            "",
            "is required",
            "schema = '_errors STRING'",
            "is taken",
            "schema = 'span INTERVAL DAY'",
            "no format decodes")
        .forEach(
            (settings, problem) ->
                assertThatThrownBy(() -> decode(settings, raw))
                    .isInstanceOf(InvalidSettingsException.class)
                    .hasMessageContaining(problem));
  }

  private Dataset<Row> decode(String settings, Dataset<Row> rows) {
    return PayloadDecoder.of(Settings.parse(settings.replace('\'', '"')), context).decode(rows);
  }
}
