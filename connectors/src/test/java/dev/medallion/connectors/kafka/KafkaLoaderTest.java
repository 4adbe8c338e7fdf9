package dev.medallion.connectors.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.connectors.EveryType;
import dev.medallion.connectors.internal.kafka.KafkaRecordEncoder;
import dev.medallion.connectors.internal.spark.KafkaWriteTask;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.formats.internal.avro.AvroSchemas;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.DataLoader;
import dev.medallion.framework.DeadLetters;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.Records;
import dev.medallion.framework.Sink;
import dev.medallion.framework.Source;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.Json;
import dev.medallion.internal.Schemas;
import dev.medallion.testkit.LoaderSuite;
import dev.medallion.testkit.Tables;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.header.Header;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class KafkaLoaderTest extends LoaderSuite {
  private final TestKafka kafka;
  private final String topic = "sink-" + UUID.randomUUID();

  KafkaLoaderTest(TestKafka kafka) {
    this.kafka = kafka;
  }

  @Override
  protected DataLoader loader() {
    return new KafkaLoader();
  }

  @Override
  protected Settings newSink() {
    return settings("");
  }

  /** An upsert's topic is read as compaction would leave it. */
  @Override
  protected Dataset<Row> contents(Settings sink) {
    Map<String, String> values = new LinkedHashMap<>();
    for (ConsumerRecord<byte[], byte[]> record : kafka.read(topic)) {
      values.put(
          sink.has(Sink.UPSERT_KEYS) ? text(record.key()) : String.valueOf(record.offset()),
          text(record.value()));
    }
    List<String> live = values.values().stream().filter(value -> !value.equals("null")).toList();
    return spark()
        .session()
        .read()
        .schema(SCHEMA)
        .json(spark().session().createDataset(live, Encoders.STRING()));
  }

  @Override
  protected Settings brokenSink() {
    return settings("properties.batch.size = many");
  }

  @Test
  void everyTypeComesBackUnchangedFromJson() {
    assertRoundTrip(newSink());
  }

  @Test
  void everyTypeComesBackUnchangedFromAvro() throws IOException {
    String schema = AvroSchemas.of(Schemas.parse(EveryType.SCHEMA), "row").toString();
    assertRoundTrip(
        settings(
            "format = avro, avro-schema = \""
                + Files.writeString(folder().resolve("row.avsc"), schema)
                + "\""));
  }

  private void assertRoundTrip(Settings settings) {
    Dataset<Row> rows = EveryType.rows(spark());
    new Sink(loader(), settings).load(records(rows), context());

    Dataset<Row> back =
        new Source(new KafkaExtractor(), settings.with(Option.text("schema"), EveryType.SCHEMA))
            .extract(context())
            .rows();

    Tables.assertSameRows(back.select(Schemas.columns(Schemas.userNames(back.schema()))), rows);
  }

  @Test
  void rowsKeepTheirOrderUnderThePipelinesNameOrAChosenKey() {
    load(newSink(), "3, 'c'", "1, 'a'", "4, 'd'", "2, 'b'");
    load(
        settings("key-column = NAME, compression = zstd, batch-size = 1KiB, linger = 0ms"),
        "5, 'e'");

    assertThat(kafka.read(topic))
        .map(record -> text(record.key()) + " " + Json.tree(text(record.value())).get("id"))
        .containsExactly("test 3", "test 1", "test 4", "test 2", "e 5");
  }

  @Test
  void upsertIsKeyedByItsKeysAndDeletesWithATombstone() {
    String upsert = "write-mode = upsert, upsert-keys = [id, name], ";
    Records deleted = records(spark().rows(SCHEMA + ", _deleted BOOLEAN", "1, NULL, true"));

    new Sink(loader(), settings(upsert)).load(deleted, context());
    new Sink(loader(), settings(upsert + "key-column = id")).load(deleted, context());

    assertThat(kafka.read(topic))
        .map(
            record ->
                text(record.key())
                    + " "
                    + text(record.value())
                    + " "
                    + header(record, "medallion-key"))
        .containsExactly("{\"id\":1,\"name\":null} null null", "1 null {\"id\":1,\"name\":null}");
  }

  @Test
  void replayedBatchHasTheSameIdsInWhateverOrderItsRowsCome() {
    Sink sink = new Sink(loader(), settings("lineage = true"));
    BatchMark mark = new BatchMark("test/job", "stream", 7, "");
    sink.load(records(spark().rows(SCHEMA, "1, 'a'", "2, 'b'", "1, 'a'")), mark, context());

    sink.load(
        records(spark().rows(SCHEMA, "2, 'b'", "1, 'a'", "1, 'a'").repartition(3)),
        mark,
        spark().context(folder()));
    sink.load(
        records(spark().rows(SCHEMA, "1, 'a'")),
        new BatchMark("test/job", "stream", 8, ""),
        context());

    Map<String, List<Integer>> rowsById =
        kafka.read(topic).stream()
            .collect(
                Collectors.groupingBy(
                    record -> header(record, "medallion-id"),
                    Collectors.mapping(
                        record -> Json.tree(text(record.value())).get("id").asInt(),
                        Collectors.toList())));
    assertThat(rowsById.values())
        .containsExactlyInAnyOrder(List.of(1, 1), List.of(1, 1), List.of(2, 2), List.of(1));
  }

  @Test
  void recordTooLargeIsDeadLetteredAndTheRestIsDelivered() throws Exception {
    kafka
        .admin()
        .createTopics(
            List.of(new NewTopic(topic, 1, (short) 1).configs(Map.of("max.message.bytes", "1000"))))
        .all()
        .get();
    // The broker refuses the first of the large ones, and the client the second.
    Dataset<Row> rows =
        spark()
            .session()
            .range(40)
            .selectExpr(
                "id",
                "repeat('x', CASE id WHEN 9 THEN 5000 WHEN 20 THEN 2000000 ELSE 50 END) AS name");
    List<String> letters = new ArrayList<>();
    DeadLetters deadLetters =
        refused ->
            letters.addAll(
                Tables.lines(
                    refused, "id", "length(name)", "_reason LIKE '%too large for the topic%'"));

    LoadResult result =
        loader()
            .load(
                new Load(rows, WriteMode.APPEND, List.of(), Optional.empty(), deadLetters),
                settings("compression = none"),
                context());

    assertThat(letters).containsExactly("20|2000000|true", "9|5000|true");
    assertThat(result)
        .extracting(LoadResult::recordsWritten, LoadResult::recordsFailed)
        .containsExactly(38L, 2L);
    assertThat(kafka.read(topic)).hasSize(38);
  }

  @Test
  void missingTopicIsCreatedWithItsPartitions() throws Exception {
    load(settings("partitions = 3"), "1, 'a'");

    assertThat(
            kafka
                .admin()
                .describeTopics(List.of(topic))
                .allTopicNames()
                .get()
                .get(topic)
                .partitions())
        .hasSize(3);
  }

  private Settings settings(String more) {
    return Settings.parse(more)
        .with(Option.text("bootstrap-servers"), kafka.bootstrapServers())
        .with(Option.text("topic"), topic);
  }

  private static String header(ConsumerRecord<byte[], byte[]> record, String name) {
    Header header = record.headers().lastHeader(name);
    return text(header == null ? null : header.value());
  }

  private static String text(byte @Nullable [] bytes) {
    return bytes == null ? "null" : new String(bytes, UTF_8);
  }

  /** The sink finds null keys itself only where the broker tells it the topic's settings. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void nullKeyForACompactedTopicIsDeadLetteredAndTheRestKeepsItsOrder(boolean knownToBeCompacted)
      throws Exception {
    kafka
        .admin()
        .createTopics(
            List.of(new NewTopic(topic, 1, (short) 1).configs(Map.of("cleanup.policy", "compact"))))
        .all()
        .get();
    Dataset<Row> rows =
        spark()
            .session()
            .range(0, 300, 1, 1)
            .selectExpr("id", "IF(id IN (3, 4, 150), NULL, 'k') AS name");
    List<String> letters = new ArrayList<>();
    Load load =
        new Load(
            rows,
            WriteMode.APPEND,
            List.of(),
            Optional.empty(),
            refused -> letters.addAll(Tables.lines(refused, "id", "_reason LIKE '%key%'")));
    Dataset<Row> encoded =
        new KafkaRecordEncoder(load, Optional.of("name"), context())
            .encode(schema -> functions.to_json(functions.struct("id")).cast("binary"))
            .coalesce(1)
            .sortWithinPartitions("id");

    LoadResult result =
        knownToBeCompacted
            ? loader().load(load, settings("key-column = name"), context())
            : KafkaWriteTask.run(
                encoded,
                Map.of(
                    "bootstrap.servers",
                    kafka.bootstrapServers(),
                    "batch.size",
                    "2000",
                    "linger.ms",
                    "100",
                    "max.in.flight.requests.per.connection",
                    "1"),
                topic,
                false,
                load);

    assertThat(letters).containsExactly("150|true", "3|true", "4|true");
    assertThat(result.recordsWritten()).isEqualTo(297);
    assertThat(kafka.read(topic))
        .map(record -> Json.tree(text(record.value())).get("id").asInt())
        .hasSize(297)
        .isSorted();
  }
}
