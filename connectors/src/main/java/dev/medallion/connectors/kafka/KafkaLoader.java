package dev.medallion.connectors.kafka;

import dev.medallion.connectors.internal.OptionChecks;
import dev.medallion.connectors.internal.kafka.KafkaConnection;
import dev.medallion.connectors.internal.kafka.KafkaRecordEncoder;
import dev.medallion.connectors.internal.kafka.TopicAdmin;
import dev.medallion.connectors.internal.kafka.TopicSubscription;
import dev.medallion.connectors.internal.spark.KafkaWriteTask;
import dev.medallion.formats.internal.PayloadEncoder;
import dev.medallion.framework.DataLoader;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.internal.MessageText;
import java.time.Duration;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/**
 * Writes rows to a topic, at least once. Each record has an id by which a reader knows a repeat.
 */
public final class KafkaLoader implements DataLoader {
  private enum Codec {
    NONE,
    GZIP,
    SNAPPY,
    LZ4,
    ZSTD
  }

  private static final Option<String> TOPIC =
      Option.text("topic")
          .as("text", TopicSubscription::topicName)
          .required()
          .describedAs("The topic to write. It is created if it is missing and the broker allows.");
  private static final Option<Integer> PARTITIONS =
      Option.whole("partitions", 1, Integer.MAX_VALUE)
          .as("whole number", Long::intValue)
          .describedAs("The partitions of a topic that is created. By default the broker decides.");
  private static final Option<String> KEY_COLUMN =
      Option.text("key-column")
          .describedAs(
              "The column that is each record's key. By default, an upsert's keys or else the pipeline's name.");
  private static final Option<Codec> COMPRESSION =
      Option.choice("compression", Codec.class)
          .orElse(Codec.LZ4)
          .describedAs("How batches of records are compressed.");
  private static final Option<Long> BATCH_SIZE =
      Option.size("batch-size")
          .orElse(256L << 10)
          .describedAs("Most bytes sent to a partition at once; never more than the topic takes.");
  private static final Option<Duration> LINGER =
      Option.duration("linger")
          .orElse(Duration.ofMillis(20))
          .describedAs("How long a record waits for others to join its batch.");

  private static final List<Option<?>> OPTIONS =
      OptionChecks.concat(
          List.of(TOPIC, PARTITIONS, KEY_COLUMN, COMPRESSION, BATCH_SIZE, LINGER),
          PayloadEncoder.OPTIONS,
          KafkaConnection.OPTIONS);

  private static final Map<String, String> RESERVED =
      Map.of(
          "transactional.id", "Records are sent at least once, outside transactions.",
          "key.serializer", "Records are sent as bytes. Use key-column.",
          "value.serializer", "Records are sent as bytes. Use format.");

  /** Kafka's default, both for a topic and for a producer's request. */
  private static final int USUAL_SIZE_LIMIT = 1 << 20;

  @Override
  public String sinkType() {
    return "kafka";
  }

  @Override
  public List<Option<?>> options() {
    return OPTIONS;
  }

  @Override
  public Set<WriteMode> writeModes() {
    return EnumSet.of(WriteMode.APPEND, WriteMode.UPSERT);
  }

  @Override
  public ValidationResult validateConfig(Settings settings) {
    return settings
        .check(OPTIONS)
        .and(KafkaConnection.validate(settings, RESERVED))
        .andCheck(() -> PayloadEncoder.validate(settings).orThrow());
  }

  @Override
  public LoadResult load(Load load, Settings settings, RunContext context) {
    Optional<String> keyColumn = settings.find(KEY_COLUMN);
    ValidationResult.ofColumns(
            load.rows().schema(), keyColumn.stream().toList(), settings, KEY_COLUMN)
        .orThrow();
    String topic = settings.get(TOPIC);
    KafkaConnection connection = KafkaConnection.of(settings, context);
    int sizeLimit;
    boolean compacted;
    try (TopicAdmin admin = new TopicAdmin(connection)) {
      admin.createIfAbsent(topic, settings.find(PARTITIONS));
      sizeLimit = admin.sizeLimit(topic).orElse(USUAL_SIZE_LIMIT);
      compacted = admin.isCompacted(topic);
    }
    Dataset<Row> messages =
        new KafkaRecordEncoder(load, keyColumn, context)
            .encode(PayloadEncoder.of(settings, context, topic)::encode);
    return KafkaWriteTask.run(
        messages,
        connection.properties(producerDefaults(settings, sizeLimit)),
        topic,
        compacted,
        load);
  }

  private static Map<String, String> producerDefaults(Settings settings, int sizeLimit) {
    return Map.of(
        "compression.type",
        MessageText.kebab(settings.get(COMPRESSION)),
        // A new partition may refuse the first batch and take the second, out of order.
        "max.in.flight.requests.per.connection",
        "1",
        "linger.ms",
        String.valueOf(settings.get(LINGER).toMillis()),
        "batch.size",
        String.valueOf(Math.min(settings.get(BATCH_SIZE), sizeLimit)),
        "max.request.size",
        String.valueOf(Math.max(sizeLimit, USUAL_SIZE_LIMIT)),
        "buffer.memory",
        String.valueOf(Math.max(sizeLimit, 32 << 20)));
  }
}
