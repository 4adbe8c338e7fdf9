package dev.medallion.connectors.files;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import dev.medallion.testkit.ContractSuite;
import dev.medallion.testkit.Tables;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BiConsumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.parquet.example.data.Group;
import org.apache.parquet.example.data.simple.SimpleGroup;
import org.apache.parquet.hadoop.ParquetWriter;
import org.apache.parquet.hadoop.example.ExampleParquetWriter;
import org.apache.parquet.io.LocalOutputFile;
import org.apache.parquet.schema.MessageType;
import org.apache.parquet.schema.MessageTypeParser;
import org.apache.spark.api.java.function.VoidFunction2;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FileSourceTest extends ContractSuite {
  @Test
  void bronzeGetsEveryCellAsTextAndLosesNothing() throws Exception {
    write("in/b.csv", "id, the name\n007, a\n1,2,3\n", 400);
    write("in/later/a.csv", "THE_NAME;ID;price\nb;8;1,50\n", 1);
    write("in/upload.csv.tmp", "id\nhalf", 0);
    write("in/empty.csv", "", 500);
    Source source = source("in", "max-files-per-trigger = 1");

    Dataset<Row> rows = source.extractRaw(context()).rows();

    assertThat(
            drain(
                rows,
                "id",
                "`the name`",
                "_unknown_fields",
                "_decimal_mark",
                "_malformed IS NULL",
                "_raw_value",
                "_file_row"))
        .containsExactly(
            List.of("007|a|null|null|true|null|13", "null|null|null|null|false|1,2,3|20"),
            List.of("8|b|{price -> 1,50}|,|true|null|18"));
    assertThat(source.extractRaw(context().forValidation(Map.of())).rows().schema().catalogString())
        .isEqualTo(rows.schema().catalogString());
  }

  @Test
  void streamReadsOneFileOnceAndAGlobsFilesHoweverOld() throws Exception {
    write("in/a, [1].json", "[{\"a\":1},\n{\"a\":}]", 0);
    write("in/b.txt", "not read", 0);
    assertThat(drain(source("in/a, [1].json", "").extractRaw(context()).rows(), "_raw_value"))
        .containsExactly(List.of("{\"a\":1}", "{\"a\":}"));

    write("in/c.json", "{\"a\":3}", 4000);

    assertThat(drain(source("in/*.json", "").extractRaw(context()).rows(), "_raw_value"))
        .containsExactly(List.of("{\"a\":3}"));
  }

  @ParameterizedTest
  @ValueSource(ints = {2, 11})
  void sparksOwnLogIsTakenOverAlsoAfterAMove(int batches) throws Exception {
    for (int id = 0; id < batches; id++) {
      write("in/sub/old " + id + " é%.csv", "id\n" + id, 1);
    }
    drain(
        context()
            .spark()
            .readStream()
            .option("maxFilesPerTrigger", 1)
            .option("recursiveFileLookup", true)
            .text(folder() + "/in"),
        "value");
    Files.move(folder().resolve("in"), folder().resolve("moved"));

    write("moved/new.csv", "id\nnew", 0);

    assertThat(drain(source("moved", "").extractRaw(context()).rows(), "id"))
        .containsExactly(List.of("new"));
  }

  @Test
  void fileIsReadAgainOnlyWhenItsBytesChange() throws Exception {
    // Larger than what the driver checks itself.
    String padding = "\n".repeat(17 << 20);
    Source source = source("in", "on-change = reread");
    write("in/a.json", "1" + padding, 3);
    assertThat(drain(source.extractRaw(context()).rows(), "_raw_value"))
        .containsExactly(List.of("1"));

    write("in/a.json", "1" + padding, 2);
    assertThat(drain(source.extractRaw(context()).rows(), "_raw_value")).isEmpty();

    write("in/a.json", "2" + padding, 1);
    assertThat(drain(source.extractRaw(context()).rows(), "_raw_value"))
        .containsExactly(List.of("2"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"parquet", "orc", "avro"})
  void laterFilesAddColumnsAndWidenTypes(String format) throws Exception {
    BiConsumer<String, String> add =
        (part, select) ->
            context()
                .spark()
                .sql("SELECT " + select)
                .write()
                .mode("append")
                .format(format)
                .save(folder() + "/in" + part);
    Source source = source("in", "format = " + format);
    add.accept("", "1 AS id, 1.5 AS price, named_struct('a', 1) AS s");
    Dataset<Row> opened = source.extractRaw(context()).rows();
    add.accept(
        "/day=007",
        "3000000000 AS ID, 0.125 AS price, named_struct('b', 'x', 'a', 2) AS s, 'new' AS note");

    assertThatThrownBy(() -> drain(opened, "id"))
        .hasMessageContaining("must restart")
        .matches(
            failure -> MedallionException.Kind.of(failure) == MedallionException.Kind.TRANSIENT);
    assertThat(
            drain(source.extractRaw(context()).rows(), "id", "price", "s.a", "s.b", "note", "day"))
        .containsExactly(List.of("1|1.500|1|null|null|null", "3000000000|0.125|2|x|new|007"));

    add.accept("", "'text' AS id");
    assertThatThrownBy(() -> source.extractRaw(context()))
        .hasMessageContainingAll("/in/part-", "\"id\" is STRING, and BIGINT in earlier files");
  }

  @Test
  void nanosecondTimestampsLoadAndTheirLastDigitsFollowExtraDigits() throws IOException {
    MessageType type =
        MessageTypeParser.parseMessageType(
            "message m { optional int64 at (TIMESTAMP(NANOS,true)); optional group s { repeated int64 local (TIMESTAMP(NANOS,false)); } }");
    try (ParquetWriter<Group> writer =
        ExampleParquetWriter.builder(new LocalOutputFile(folder().resolve("in.parquet")))
            .withType(type)
            .build()) {
      for (long[] row : new long[][] {{1_000_000_001_000L, 60_000_000_000L}, {0, -1}}) {
        Group group = new SimpleGroup(type).append("at", row[0]);
        group.addGroup("s").append("local", row[1]);
        writer.write(group);
      }
    }
    String[] facts = {
      "unix_micros(at)",
      "string(s.local[0])",
      "_malformed LIKE '%{\"s\":{\"local\":[-1]}}%extra-digits%'"
    };

    assertThat(Tables.lines(source("in.parquet", "").extract(context()).rows(), facts))
        .containsExactly(
            "0|1969-12-31 23:59:59.999999|true", "1000000001|1970-01-01 00:01:00|null");
    assertThat(
            source("in.parquet", "extra-digits = round")
                .extract(context())
                .rows()
                .where("_malformed IS NULL")
                .count())
        .isEqualTo(2);
  }

  @Test
  void streamTakesColumnsFromPartitions() throws Exception {
    write("in/day=2020-04-01/a.json", "{\"id\":1}", 0);

    Dataset<Row> rows =
        source("in", "schema = \"day DATE, id INT\"").extractStream(context()).rows();

    assertThat(drain(rows, "day + 1", "id")).containsExactly(List.of("2020-04-02|1"));
    assertThat(source("in", "").extractRaw(context()).rows().columns())
        .containsExactly("_raw_value", "_malformed", "_file_path", "_file_row");
  }

  @Test
  void partitionsThatAppearInAFolderThatWasEmptyRestartTheStream() throws Exception {
    Files.createDirectory(folder().resolve("in"));
    Dataset<Row> rows =
        source("in", "format = json, schema = \"day DATE, id INT\"")
            .extractStream(context())
            .rows();
    write("in/day=2020-04-01/a.json", "{\"id\":1}", 0);

    assertThatThrownBy(() -> drain(rows, "id")).hasStackTraceContaining("must restart");
  }

  @Test
  void valueThatDoesNotFitIsNamedAndNeverNulled() throws IOException {
    write("in.csv", "id,total\n1,abc\n2,\n3\n", 0);

    List<String> rows =
        Tables.lines(
            source("in.csv", "schema = \"id INT, total DECIMAL(5,2)\"").extract(context()).rows(),
            "_file_row",
            "id",
            "_malformed");

    assertThat(rows)
        .hasSize(3)
        .contains("15|2|null", "18|null|the row has 1 cell, and the file has 2 columns.");
    assertThat(rows.get(2)).contains("total", "\"abc\"");
  }

  @Test
  void jsonColumnsAreInferred() throws IOException {
    write("in.jsonl", "{\"id\":1}\n{\"id\":2,\"tags\":[\"a\"]}\n{broken\n", 0);

    Dataset<Row> rows = source("in.jsonl", "").extract(context()).rows();

    assertThat(Tables.lines(rows, "id + 1", "tags[0]", "_malformed IS NULL"))
        .containsExactly("2|null|true", "3|a|true", "null|null|false");
  }

  @Test
  void columnThatAHeaderLacksStopsTheReadUnlessItIsOptional() throws IOException {
    write("in/a.csv", "id,totl\n1,2\n", 0);
    String schema = "schema = \"id STRING, total STRING\"";

    assertThatThrownBy(() -> source("in/a.csv", schema).extract(context().forValidation(Map.of())))
        .isInstanceOf(InvalidSettingsException.class)
        .hasMessageContainingAll("a.csv has no column \"total\"", "Did you mean \"totl\"?");
    assertThatThrownBy(() -> source("in", schema).extract(context()).rows().count())
        .hasStackTraceContaining("a.csv has no column \"total\"");
    assertThat(
            Tables.lines(
                source("in", schema + ", optional-columns = total").extract(context()).rows(),
                "id",
                "total"))
        .containsExactly("1|null");
  }

  @Test
  void missingLookupFileIsAProblemButAFolderMayComeLater() {
    RunContext rehearsal = context().forValidation(Map.of());

    assertThatThrownBy(() -> source("zones.csv", "").extract(rehearsal))
        .isInstanceOf(InvalidSettingsException.class)
        .hasMessageContaining("there is no file");
    assertThat(
            source("exports", "format = csv, schema = \"id INT\"")
                .extract(rehearsal)
                .rows()
                .columns())
        .startsWith("id");
  }

  @Test
  void largeFilesAreReadInPartsThatGiveTheSameRows() throws IOException {
    write(
        "in.csv",
        "id,text\n"
            + IntStream.range(0, 2000)
                .mapToObj(id -> id + ",\"two\nlines\"\n")
                .collect(Collectors.joining()),
        0);
    write(
        "in.json",
        IntStream.range(0, 2000)
            .mapToObj(id -> "{\"id\":" + id + "}")
            .collect(Collectors.joining(",\n", "[", "]")),
        0);
    context().spark().conf().set("spark.sql.files.maxPartitionBytes", 10_000);
    String[] facts = {"count(*)", "sum(id)", "count(DISTINCT _file_row)", "count(DISTINCT part)"};

    for (Map.Entry<String, Integer> parts : Map.of("in.csv", 4, "in.json", 1).entrySet()) {
      Dataset<Row> rows =
          source(parts.getKey(), "schema = \"id INT\"")
              .extract(context())
              .rows()
              .selectExpr("*", "spark_partition_id() AS part");

      assertThat(Tables.lines(rows, facts))
          .containsExactly("2000|1999000|2000|" + parts.getValue());
    }
  }

  @Test
  void everyMistakeIsListed() {
    Source source =
        source(
            "in.parquet",
            "delimiter = \";\", encoding = klingon, schema = \"_file_row INT\", optional-columns = other");

    assertThat(source.validate().errors())
        .extracting(Problem::key)
        .contains("delimiter", "encoding", "schema", "optional-columns");
  }

  private Source source(String path, String settings) {
    return new Source(
        new FileExtractor(),
        Settings.parse("path = \"" + folder() + "/" + path + "\"\n" + settings));
  }

  private void write(String name, String text, int daysOld) throws IOException {
    Path file = folder().resolve(name);
    Files.createDirectories(file.getParent());
    Files.setLastModifiedTime(
        Files.writeString(file, text),
        FileTime.from(Instant.now().minus(Duration.ofDays(daysOld))));
  }

  /** The rows of each batch that has any. */
  private List<List<String>> drain(Dataset<Row> stream, String... expressions) throws Exception {
    List<List<String>> batches = new CopyOnWriteArrayList<>();
    VoidFunction2<Dataset<Row>, Long> collect =
        (batch, id) -> batches.add(Tables.lines(batch, expressions));
    stream
        .writeStream()
        .option("checkpointLocation", folder().resolve("checkpoint").toString())
        .trigger(org.apache.spark.sql.streaming.Trigger.AvailableNow())
        .foreachBatch(collect)
        .start()
        .awaitTermination();
    return batches.stream().filter(batch -> !batch.isEmpty()).toList();
  }
}
