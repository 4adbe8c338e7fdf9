package dev.medallion.connectors.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.connectors.internal.kafka.TopicSubscription;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.internal.Schemas;
import dev.medallion.testkit.ExtractorSuite;
import dev.medallion.testkit.Tables;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class KafkaExtractorTest extends ExtractorSuite {
  private final TestKafka kafka;

  KafkaExtractorTest(TestKafka kafka) {
    this.kafka = kafka;
  }

  @Override
  protected DataExtractor extractor() {
    return new KafkaExtractor();
  }

  @Override
  protected Settings newSource() {
    return settings("topic = " + kafka.newTopic(2) + ", schema = \"" + SCHEMA + "\"");
  }

  @Override
  protected void add(Settings source, Dataset<Row> rows) {
    kafka.send(
        source.get(TopicSubscription.TOPIC), rows.toJSON().collectAsList().toArray(String[]::new));
  }

  @Override
  protected Settings missingSource() {
    return settings("topic = absent");
  }

  @Test
  void recordThatCannotBeDecodedSaysWhy() {
    Settings settings = newSource();
    kafka.send(
        settings.get(TopicSubscription.TOPIC),
        "{\"id\": 1}",
        "{\"id\": \"abc\", \"name\": \"a\"}",
        null);
    Source source = new Source(extractor(), settings);

    Dataset<Row> rows = source.extract(context()).rows();

    assertThat(Schemas.names(rows.schema()))
        .isEqualTo(
            Stream.of(
                    List.of("id", "name"),
                    Schemas.names(MetadataColumns.KAFKA_RECORD),
                    List.of("_malformed"))
                .flatMap(List::stream)
                .toList());
    assertThat(source.extract(context().forValidation(Map.of())).rows().schema())
        .isEqualTo(rows.schema());
    assertThat(Tables.lines(rows, "id", "name", "regexp_extract(_malformed, 'abc|tombstone', 0)"))
        .containsExactly("1|null|null", "null|null|abc", "null|null|tombstone");
  }

  @Test
  void bronzeRefusesAFormatAndPointsToSilver() {
    assertThatThrownBy(() -> source("topic = a, schema = \"id INT\"").extractRaw(context()))
        .isInstanceOf(InvalidSettingsException.class)
        .hasMessageContaining("silver");
  }

  @Test
  void readIsBoundedByOffsetsOrTimes() {
    String topic = kafka.newTopic(1);
    kafka.send(
        LongStream.range(0, 4)
            .mapToObj(
                second ->
                    new ProducerRecord<byte[], byte[]>(
                        topic, 0, second * 1000, null, ("at " + second).getBytes(UTF_8)))
            .toList());
    String offset = "\"\"\"{\"" + topic + "\": {\"0\": %d}}\"\"\"";

    assertThat(
            values(
                "topic = "
                    + topic
                    + ", starting-offsets = "
                    + offset.formatted(1)
                    + ", ending-offsets = \"1970-01-01 00:00:03\""))
        .containsExactly("at 1", "at 2");
    assertThat(
            values(
                "topic = "
                    + topic
                    + ", starting-offsets = \"1970-01-01T01:00:01.5+01:00\", ending-offsets = "
                    + offset.formatted(3)))
        .containsExactly("at 2");
    assertThat(values("topic = " + topic + ", starting-offsets = 2024-05-01")).isEmpty();
  }

  @Test
  void severalTopicsAreReadByNameOrByPattern() {
    String first = kafka.newTopic(1);
    String second = kafka.newTopic(1);
    kafka.send(first, "a");
    kafka.send(second, "b");
    String pattern = "topic-pattern = \"" + first + "|" + second + "\"";

    assertThat(values("topics = [" + first + ", " + second + "]")).containsExactly("a", "b");
    assertThat(values(pattern)).containsExactly("a", "b");
    assertThat(source(pattern).identify(context())).containsOnlyKeys(first, second);
    assertThatThrownBy(() -> values("topic-pattern = topic"))
        .hasMessageContaining("no topic whose whole name");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          starting-offsets = latest                          | topic
          topic = a, topics = [b]                            | topics
          topic = "a b"                                      | topic
          topic-pattern = "("                                | topic-pattern
          topic = a, starting-offsets = 5                    | starting-offsets
          topic = a, starting-offsets = "{\\"a\\": 5}"       | starting-offsets
          topic = a, ending-offsets = earliest               | ending-offsets
          topic = a, properties.auto.offset.reset = latest   | properties
          topic = a, format = json                           | schema
          topic = a, format = debezium-json                  | format
          topic = a, user = etl                              | credential
          topic = a, tls-certificate = a.pem                 | tls-key
          topic = a, tls = false, tls-ca = a.pem             | tls
          """)
  void mistakeIsReportedAtItsKey(String settings, String key) {
    assertThat(source(settings).validate().errors()).extracting(Problem::key).containsExactly(key);
  }

  private Settings settings(String more) {
    return Settings.parse(more).with(Option.text("bootstrap-servers"), kafka.bootstrapServers());
  }

  private Source source(String settings) {
    return new Source(extractor(), settings(settings));
  }

  private List<String> values(String settings) {
    return Tables.lines(source(settings).extract(context()).rows(), "_raw_value");
  }
}
