package dev.medallion.connectors.kafka;

import static org.apache.spark.sql.functions.col;

import dev.medallion.connectors.internal.OptionChecks;
import dev.medallion.connectors.internal.kafka.ConsumerGroupMirror;
import dev.medallion.connectors.internal.kafka.KafkaBacklog;
import dev.medallion.connectors.internal.kafka.KafkaConnection;
import dev.medallion.connectors.internal.kafka.KafkaValueDecoder;
import dev.medallion.connectors.internal.kafka.OffsetBound;
import dev.medallion.connectors.internal.kafka.PartitionOffsets;
import dev.medallion.connectors.internal.kafka.SubscriptionTable;
import dev.medallion.connectors.internal.kafka.TopicAdmin;
import dev.medallion.connectors.internal.kafka.TopicSubscription;
import dev.medallion.connectors.internal.spark.LogicalPlans;
import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.framework.DataExtractor;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Source;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.source.Backlog;
import dev.medallion.framework.internal.source.ExpiresRecords;
import dev.medallion.framework.internal.source.MirrorsOffsets;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.IsolationLevel;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** Reads committed records from Kafka, and stops where records are gone before they were read. */
public final class KafkaExtractor implements DataExtractor, ExpiresRecords, MirrorsOffsets {
  private static final Option<OffsetBound> STARTING_OFFSETS =
      Option.text("starting-offsets")
          .as("earliest, latest, a time, or offsets as JSON", OffsetBound::parse)
          .orElse(OffsetBound.EARLIEST)
          .describedAs("Where a read without a checkpoint starts.");
  private static final Option<OffsetBound> ENDING_OFFSETS =
      Option.text("ending-offsets")
          .as("latest, a time, or offsets as JSON", OffsetBound::parse)
          .orElse(OffsetBound.LATEST)
          .describedAs("Where a batch read ends; the record there is left out.");
  private static final Option<Long> MAX_OFFSETS_PER_TRIGGER =
      Option.count("max-offsets-per-trigger")
          .orElse(500_000L)
          .describedAs("Most records read in one batch of a stream, across all partitions.");

  private static final List<Option<?>> OPTIONS =
      OptionChecks.concat(
          TopicSubscription.OPTIONS,
          List.of(STARTING_OFFSETS, ENDING_OFFSETS, MAX_OFFSETS_PER_TRIGGER),
          ConsumerGroupMirror.OPTIONS,
          PayloadDecoder.OPTIONS,
          KafkaConnection.OPTIONS);

  private static final Map<String, String> CONSUMER_DEFAULTS =
      Map.of(
          "isolation.level", "read_committed",
          "allow.auto.create.topics", "false",
          // After each poll Spark asks the broker for the partition's ends, so polls are large.
          "max.poll.records", "50000",
          "max.partition.fetch.bytes", String.valueOf(4 << 20),
          "receive.buffer.bytes", "-1",
          // Those questions queue behind the next fetch, which waits this long for new records.
          "fetch.max.wait.ms", "1");

  private static final Map<String, String> RESERVED =
      Map.of(
          "auto.offset.reset", "It would skip deleted records silently. Use starting-offsets.",
          "enable.auto.commit", "Positions are kept in the checkpoint.",
          "interceptor.classes", "Spark's consumers do not allow it.",
          "key.deserializer", "Records are read as bytes.",
          "value.deserializer", "Records are read as bytes. Use format.");

  @Override
  public String sourceType() {
    return "kafka";
  }

  @Override
  public List<Option<?>> options() {
    return OPTIONS;
  }

  @Override
  public ValidationResult validateConfig(Settings settings) {
    return settings
        .check(OPTIONS)
        .and(KafkaConnection.validate(settings, RESERVED))
        .andCheck(() -> TopicSubscription.of(settings))
        .andCheck(() -> ConsumerGroupMirror.check(settings))
        .andCheck(() -> KafkaValueDecoder.check(settings))
        .andCheck(
            () -> {
              if (settings.get(ENDING_OFFSETS).equals(OffsetBound.EARLIEST)) {
                throw settings.invalid(ENDING_OFFSETS, "cannot be earliest: nothing precedes it.");
              }
            });
  }

  @Override
  public Records extract(Settings settings, RunContext context) {
    if (settings.get(STARTING_OFFSETS).equals(OffsetBound.LATEST)) {
      throw settings.invalid(
          STARTING_OFFSETS, "cannot be latest in a batch read, which would always be empty.");
    }
    try (TopicAdmin admin = new TopicAdmin(KafkaConnection.of(settings, context))) {
      TopicSubscription.of(settings).requireAny(admin);
    }
    Dataset<Row> rows =
        context
            .spark()
            .read()
            .format("kafka")
            .options(sparkOptions(settings, context))
            .options(
                settings.get(ENDING_OFFSETS).sparkOptions("ending", context.config().timeZone()))
            .load();
    return records(KafkaValueDecoder.decode(raw(rows), settings, context), context);
  }

  @Override
  public Records extractStream(Settings settings, RunContext context) {
    requireUnbounded(settings);
    identify(settings, context);
    return records(KafkaValueDecoder.decode(stream(settings, context), settings, context), context);
  }

  @Override
  public Records extractRaw(Settings settings, RunContext context) {
    requireRaw(settings);
    return records(stream(settings, context), context);
  }

  @Override
  public Optional<StructType> declaredSchema(Settings settings, RunContext context) {
    return KafkaValueDecoder.declaredSchema(settings, context);
  }

  @Override
  public Optional<StructType> declaredRawSchema(Settings settings, RunContext context) {
    requireRaw(settings);
    return Optional.of(MetadataColumns.KAFKA_RECORD);
  }

  @Override
  public Map<String, String> identify(Settings settings, RunContext context) {
    try (TopicAdmin admin = new TopicAdmin(KafkaConnection.of(settings, context))) {
      return TopicSubscription.of(settings).ids(admin);
    }
  }

  @Override
  public Map<String, Map<Integer, Long>> oldestOffsets(Settings settings, RunContext context) {
    try (TopicAdmin admin = new TopicAdmin(KafkaConnection.of(settings, context))) {
      return admin
          .offsets(
              TopicSubscription.of(settings).partitions(admin).keySet(),
              OffsetSpec.earliest(),
              IsolationLevel.READ_UNCOMMITTED)
          .byTopic();
    }
  }

  @Override
  public List<Gap> gaps(String next, String planned, Settings settings, RunContext context) {
    Set<String> topics = new Source(this, settings).identify(context).keySet();
    try (TopicAdmin admin = new TopicAdmin(KafkaConnection.of(settings, context))) {
      return PartitionOffsets.parse(next).gaps(PartitionOffsets.parse(planned), topics, admin);
    }
  }

  @Override
  public boolean readsTopicSet(Settings settings) {
    return TopicSubscription.isSet(settings);
  }

  @Override
  public Backlog.Reader backlog(Settings settings, RunContext context) {
    return new KafkaBacklog(
        KafkaConnection.of(settings, context),
        TopicSubscription.of(settings),
        settings.get(STARTING_OFFSETS));
  }

  @Override
  public Mirror mirror(String job, Settings settings, RunContext context) {
    return ConsumerGroupMirror.start(job, settings, context);
  }

  private static void requireRaw(Settings settings) {
    KafkaValueDecoder.refuse(settings);
    requireUnbounded(settings);
  }

  private static void requireUnbounded(Settings settings) {
    if (!settings.get(ENDING_OFFSETS).equals(OffsetBound.LATEST)) {
      throw settings.invalid(
          ENDING_OFFSETS, "applies only to a batch flow. Remove it: a stream has no end.");
    }
  }

  private static Dataset<Row> stream(Settings settings, RunContext context) {
    Dataset<Row> rows =
        context
            .spark()
            .readStream()
            .format("kafka")
            .options(sparkOptions(settings, context))
            .load();
    return raw(
        LogicalPlans.wrapTable(
            rows,
            table ->
                new SubscriptionTable(
                    table,
                    KafkaConnection.of(settings, context),
                    TopicSubscription.of(settings),
                    settings.get(MAX_OFFSETS_PER_TRIGGER),
                    context.spark())));
  }

  private static Map<String, String> sparkOptions(Settings settings, RunContext context) {
    Map<String, String> options = new HashMap<>(TopicSubscription.of(settings).sparkOptions());
    options.putAll(
        settings.get(STARTING_OFFSETS).sparkOptions("starting", context.config().timeZone()));
    options.put("includeHeaders", "true");
    options.put("failOnDataLoss", "true");
    KafkaConnection.of(settings, context)
        .properties(CONSUMER_DEFAULTS)
        .forEach((name, value) -> options.put("kafka." + name, value));
    return options;
  }

  private Records records(Dataset<Row> rows, RunContext context) {
    return new Records(rows, Lineage.start(sourceType(), context));
  }

  private static Dataset<Row> raw(Dataset<Row> rows) {
    return rows.select(
        col("value").as(MetadataColumns.RAW_VALUE),
        col("key").as(MetadataColumns.RAW_KEY),
        col("headers").as(MetadataColumns.KAFKA_HEADERS),
        col("topic").as(MetadataColumns.KAFKA_TOPIC),
        col("partition").as(MetadataColumns.KAFKA_PARTITION),
        col("offset").as(MetadataColumns.KAFKA_OFFSET),
        col("timestamp").as(MetadataColumns.KAFKA_TIMESTAMP));
  }
}
