package dev.medallion.cli.init;

import static org.assertj.core.api.Assertions.assertThat;

import com.typesafe.config.Config;
import com.typesafe.config.ConfigFactory;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import picocli.CommandLine;

@ExtendWith(SharedResources.class)
class InitCommandTest {
  @TempDir Path folder;
  private final StringWriter err = new StringWriter();

  @Test
  void typesHaveHeadroomAndCodesStayText() throws IOException {
    Config pipeline =
        init(
            "Orders 2020-04.csv",
            """
            Order ID;zip;code;Placed At;due;Total (€);weight;paid;items;ratio;shop
            1;10001;007;13/04/2020 10:00;03/04/2020;12,5;0,125;yes;N/A;1.5E-30;a
            2;10002;12;01/05/2020 11:30;04/04/2020;1.003;2;no;3;2;a
            3;10003;12;01/05/2020 11:30;;7;2;no;3;2;b
            """);

    assertThat(pipeline.getStringList("silver.orders.schema"))
        .containsExactly(
            "order_id BIGINT",
            "zip STRING",
            "code STRING",
            "placed_at TIMESTAMP",
            "due DATE",
            "total DECIMAL(18,2)",
            "weight DECIMAL(18,5)",
            "paid BOOLEAN",
            "items BIGINT",
            "ratio DOUBLE",
            "shop STRING");
    Config silver = pipeline.getConfig("silver.orders");
    assertThat(silver.getString("date-order")).isEqualTo("dmy");
    assertThat(silver.getStringList("null-values")).containsExactly("N/A");
    assertThat(silver.getString("event-time")).isEqualTo("placed_at");
    assertThat(silver.getStringList("dedupe.key")).containsExactly("order_id");
    assertThat(pipeline.getStringList("gold.orders_summary.aggregates"))
        .containsExactly("count(*) AS records", "sum(total) AS sum_total");
  }

  @Test
  void jsonKeepsItsNestingAndWhatItWroteAsText() throws IOException {
    Config pipeline =
        init(
            "clicks.txt",
            """
            {"id":"1","ts":1700000000000,"user":{"full name":"a","age":3},"tags":["x"],"any":1,"none":null}
            broken
            {"id":"1","ts":1700000000001,"price":2.0,"tags":[],"any":{"a":1}}
            """);

    assertThat(pipeline.getStringList("silver.clicks.schema"))
        .containsExactly(
            "id STRING",
            "ts TIMESTAMP",
            "`user` STRUCT<`full name`: STRING, age: BIGINT>",
            "tags ARRAY<STRING>",
            "any STRING",
            "none STRING",
            "price DECIMAL(18,2)");
    assertThat(pipeline.getString("silver.clicks.epoch-unit")).isEqualTo("millis");
    assertThat(pipeline.hasPath("silver.clicks.dedupe")).isFalse();
    assertThat(err.toString()).contains("1 of the sample's records", "line 2");
  }

  @Test
  void inferredSchemaTakesEveryRecordOfItsSample(TestSpark spark) throws IOException {
    init(
        "a.json",
        """
      {"_id":"a","At":"1 May 2020","price":"$1,200.50","any":1,"deep":{"a b":[{"n":1e-3}],"o":{}},"big":123456789012345678901,"n":"N/A"}
      {"_id":"b","at":"2020-05-02T10:00:00+02:00","price":3,"any":{"a":[1]},"deep":null,"big":1,"n":0.30000000000000004}
      """);
    Settings file = Settings.read(folder.resolve("new/pipeline.conf"), List.of());
    Settings source =
        file.get(Option.section("bronze")).get(Option.section("a")).get(Option.section("source"));
    Settings silver = file.get(Option.section("silver")).get(Option.section("a"));
    RunContext context = spark.context(folder);

    Dataset<Row> rows =
        Source.of(source.inheriting(silver), context.config()).extract(context).rows();

    assertThat(
            Tables.lines(
                rows, "id", "at", "price", "any", "deep.`a b`[0].n", "big", "n", "_malformed"))
        .containsExactly(
            "a|2020-05-01 00:00:00|1200.50|1|0.00100|123456789012345678901|null|null",
            "b|2020-05-02 08:00:00|3.00|{\"a\":[1]}|null|1|0.30000000000000004|null");
  }

  @Test
  void whatIsInDoubtIsLeftToTheUser() throws IOException {
    Config pipeline =
        init(
            "orders.csv", "customer_id,day,country,items\n1,03/04/2020,NA,NA\n2,04/05/2020,DE,2\n");

    assertThat(pipeline.getStringList("silver.orders.schema"))
        .containsExactly("customer_id BIGINT", "day STRING", "country STRING", "items STRING");
    assertThat(pipeline.hasPath("silver.orders.dedupe")).isFalse();
    assertThat(Files.readString(folder.resolve("new/pipeline.conf")))
        .contains("# dedupe { key = [customer_id] }", "Set date-order");
    assertThat(err.toString()).contains("day: kept as text", "ambiguous");
  }

  @Test
  void aRowOfTotalsIsPointedOut() throws IOException {
    init("orders.csv", "id,city,amount\n1,Oslo,2.50\n2,Lyon,1.00\nTotal,,3.50\n");

    assertThat(err.toString().lines())
        .singleElement()
        .asString()
        .startsWith("id: kept as text, since \"Total\"");
  }

  @Test
  void aBareNanKeepsItsRecord() throws IOException {
    Config pipeline =
        init(
            "a.jsonl",
            """
            {"total":1.5,"day":"2020-05-01","n":1}
            {"total":NaN,"day":NaN,"n":2}
            """);

    assertThat(pipeline.getStringList("silver.a.schema"))
        .containsExactly("total DOUBLE", "day STRING", "n BIGINT");
    assertThat(err.toString()).isEmpty();
  }

  @Test
  void flagsThatTheSampleNeededGoIntoTheSource() throws IOException {
    Config pipeline = init("a.csv", "1,x\n2,y\n", "--header", "false");

    assertThat(pipeline.getBoolean("bronze.a.source.header")).isFalse();
    assertThat(folder.resolve("new/input/a.csv")).hasContent("1,x\n2,y\n");
  }

  @Test
  void nothingIsOverwritten() throws IOException {
    assertThat(run(folder.toString())).isZero();
    Files.writeString(folder.resolve("pipeline.conf"), "mine");

    assertThat(run(folder.toString())).isEqualTo(2);

    assertThat(folder.resolve("pipeline.conf")).hasContent("mine");
    assertThat(err.toString()).contains("never overwrites");
  }

  @Test
  void sampleWithoutRecordsLeavesNothingBehind() throws IOException {
    Path sample = Files.writeString(folder.resolve("empty.csv"), "a,b\n");

    assertThat(run(folder + "/new", "--sample", sample.toString())).isEqualTo(1);

    assertThat(folder.resolve("new")).doesNotExist();
    assertThat(err.toString()).contains("no record to learn the columns from");
  }

  private Config init(String name, String text, String... flags) throws IOException {
    Path sample = Files.writeString(folder.resolve(name), text);
    assertThat(
            run(
                Stream.concat(
                        Stream.of(folder + "/new", "--sample", sample.toString()), Stream.of(flags))
                    .toArray(String[]::new)))
        .as(err::toString)
        .isZero();
    return ConfigFactory.parseFile(folder.resolve("new/pipeline.conf").toFile());
  }

  private int run(String... arguments) {
    return new CommandLine(new InitCommand())
        .setOut(new PrintWriter(new StringWriter()))
        .setErr(new PrintWriter(err, true))
        .execute(arguments);
  }
}
