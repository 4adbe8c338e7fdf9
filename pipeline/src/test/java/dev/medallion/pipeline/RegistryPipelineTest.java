package dev.medallion.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.internal.Schemas;
import dev.medallion.pipeline.internal.erasure.ErasureReceipt;
import dev.medallion.sandbox.SchemaRegistry;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** Tables that state no schema, while the registry's changes. */
@ExtendWith(SharedResources.class)
class RegistryPipelineTest {
  private static final String JOBS =
      """
      bronze.orders.source %s
      silver.orders {
        from = bronze.orders, format = protobuf, schema-registry.url = "%s", key-schema = "shop STRING"
        %s
      }
      """;

  private final SchemaRegistry registry = SchemaRegistry.start(0);
  private String topic;

  @AfterEach
  void stop() {
    registry.close();
  }

  @Test
  void aRestartGainsTheNewColumnsAndKeepsFillingThoseThatWereDropped(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    TestPipeline pipeline = pipeline(spark, kafka, folder, "");
    int first = register("int32 id = 1; string note = 2; Size size = 3;", "int32 w = 1;");
    kafka.send(List.of(order(first, "08 01 12 01 61 1a 02 08 05"), order(first, "08 8080808010")));
    pipeline.run();

    int second =
        register(
            "int64 id = 1; Size size = 3; bool paid = 4;",
            "int32 w = 1; int32 h = 2; } message Batch { repeated Order orders = 1;");
    assertThat(pipeline.faults()).isEmpty();
    kafka.send(List.of(order(second, "08 8080808010 20 01"), order(first, "08 03 12 01 63")));
    pipeline.run();

    assertThat(pipeline.lines("SELECT id, note, size.w, paid, shop FROM silver.orders"))
        .containsExactlyInAnyOrder(
            "1|a|5|null|north", "4294967296|null|null|true|north", "3|c|null|null|north");
    assertThat(pipeline.lines("SELECT _reasons[0] FROM quarantine.orders"))
        .containsExactly("id: 4294967296 is out of the range of int32.");
  }

  @Test
  void newFieldsBecomeColumnsOfTheirWritersType(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    TestPipeline pipeline =
        pipeline(spark, kafka, folder, "unknown-fields = add, schema = \"id INT\"");
    int id =
        register(
            "int32 id = 1; google.protobuf.Timestamp at = 2; repeated Size sizes = 3; optional uint32 unset = 4;",
            "int32 w = 1;");
    kafka.send(List.of(order(id, "08 01 12 02 08 3c 1a 02 08 05 78 01")));
    pipeline.run();

    Dataset<Row> rows = pipeline.query("SELECT * FROM silver.orders");
    assertThat(Schemas.filter(rows.schema(), name -> !Schemas.isAdded(name)).toDDL())
        .isEqualTo("id INT,shop STRING,at TIMESTAMP,sizes ARRAY<STRUCT<w: INT>>,unset BIGINT");
    assertThat(Tables.lines(rows, "unix_seconds(at)", "sizes[0].w", "shop"))
        .containsExactly("60|5|north");
  }

  @Test
  void forgetFindsAPersonAlsoInRecordsInWhichAnotherValueDoesNotFit(
      TestSpark spark, TestKafka kafka, @TempDir Path folder) {
    TestPipeline pipeline = pipeline(spark, kafka, folder, "");
    int id =
        register(
            "int32 id = 1; Size buyer = 2; google.protobuf.Timestamp at = 3;", "string name = 1;");
    String zelda = " 12 07 0a 05 7a656c6461 ";
    kafka.send(
        List.of(
            order(id, "08 01" + zelda),
            order(id, "08 8080808010" + zelda),
            order(id, "08 03" + zelda + "1a 02 10 01"),
            order(id, "08 04 12 05 0a 03 616e6e"),
            order(id, "08 8080808010 12 05 0a 03 616e6e"),
            order(id, "08 06 12 03 0a 01 ff")));
    pipeline.run();
    assertThat(pipeline.lines("SELECT id FROM silver.orders")).containsExactly("1", "4");

    ErasureReceipt receipt = pipeline.forget("silver.orders", "buyer.name = 'zelda'").preview();

    assertThat(receipt.records()).isEqualTo(3);
    assertThat(String.join(" ", receipt.notReached())).contains("too broken to match: 1.");
  }

  private TestPipeline pipeline(TestSpark spark, TestKafka kafka, Path folder, String more) {
    topic = kafka.newTopic(1);
    return TestPipeline.of(
        spark, folder, JOBS.formatted(TestPipeline.kafka(kafka, topic), registry.url(), more));
  }

  private int register(String order, String size) {
    return registry.register(
        topic + "-value",
        "PROTOBUF",
        "syntax = 'proto3'; import 'google/protobuf/timestamp.proto'; message Order { %s } message Size { %s }"
            .formatted(order, size),
        List.of());
  }

  private ProducerRecord<byte[], byte[]> order(int schema, String body) {
    return new ProducerRecord<>(
        topic,
        "north".getBytes(UTF_8),
        HexFormat.of().parseHex("00%08x00%s".formatted(schema, body.replace(" ", ""))));
  }
}
