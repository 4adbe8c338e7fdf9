package dev.medallion.cli.init;

import com.fasterxml.jackson.databind.node.MissingNode;
import com.google.common.collect.Lists;
import dev.medallion.formats.internal.avro.AvroTypes;
import dev.medallion.formats.internal.protobuf.ProtobufSupport;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.registry.ConfluentFrame;
import dev.medallion.formats.internal.registry.ReaderCache;
import dev.medallion.formats.internal.registry.RegistryHttpClient;
import dev.medallion.formats.internal.registry.SchemaId;
import dev.medallion.formats.internal.registry.SchemaRegistryClient;
import dev.medallion.formats.internal.registry.SchemaText;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.Schemas;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.apache.avro.Schema;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.common.header.Header;
import org.apache.spark.sql.types.StructField;
import org.jspecify.annotations.Nullable;

/** Takes the format and the columns of a topic in Confluent's framing from its registry. */
final class RegistryTopic implements TopicFormat {
  private static final Option<String> MESSAGE = Option.text("protobuf-message");

  private final String topic;
  private final List<ConsumerRecord<byte[], byte[]>> records;
  private final RunContext context;
  private final ConfLines lines;
  private final SchemaRegistryClient registry;
  private final Map<SchemaId, List<String>> keyFields = new HashMap<>();
  private final SchemaText.Type type;
  private final TrialDecode events;

  /**
   * @param stated silver's keys that name the registry
   */
  RegistryTopic(
      String topic,
      List<ConsumerRecord<byte[], byte[]>> records,
      ConfLines stated,
      RunContext context) {
    this.topic = topic;
    this.records = records;
    this.context = context;
    this.lines = new ConfLines().add(stated).add(TopicDecoding.tolerance());
    Settings settings = Settings.parse(stated.toString());
    Settings section =
        settings
            .find(Option.section("schema-registry"))
            .orElseThrow(
                () ->
                    new MedallionException(
                        "The records of \""
                            + topic
                            + "\" are in Confluent's framing. Name their schema registry with --registry-url."));
    this.registry =
        new SchemaRegistryClient(
            RegistryHttpClient.of(section, context)
                .holding(settings.find(Option.text("subject")).orElse("")),
            context.runId());
    this.type = newestType();
    if (type == SchemaText.Type.PROTOBUF && !settings.has(MESSAGE)) {
      commonestMessage()
          .ifPresent(
              name ->
                  lines
                      .paragraph("A record of another message goes to quarantine.")
                      .set(MESSAGE.key(), name));
    }
    this.events = TrialDecode.of(type.format(), lines, topic, records, context);
  }

  /** Whether most records name their schema. */
  static boolean holds(List<ConsumerRecord<byte[], byte[]>> records) {
    return records.stream().filter(record -> valueSchema(record).isPresent()).count() * 2
        > records.size();
  }

  @Override
  public TopicDecoding decoding() {
    List<TopicEvent> changes =
        type != SchemaText.Type.AVRO
            ? List.of()
            : TopicDecoding.changesIn(
                IntStream.range(0, records.size())
                    .filter(index -> events.rows().get(index).isObject())
                    .mapToObj(
                        index ->
                            new TopicEvent(
                                events.rows().get(index),
                                MissingNode.getInstance(),
                                records.get(index).key() != null,
                                keyFields(records.get(index))))
                    .toList());
    String format = "debezium-avro";
    return changes.isEmpty()
        ? asEvents()
        : decoding(format, TrialDecode.of(format, lines, topic, records, context), changes);
  }

  @Override
  public TopicDecoding asEvents() {
    return decoding(type.format(), events, List.of());
  }

  private TopicDecoding decoding(String format, TrialDecode trial, List<TopicEvent> changes) {
    SampleSchema sample = new SampleSchema(SampleSchema.Origin.CATALOG);
    for (StructField column : trial.columns().fields()) {
      sample.declare(column.name(), column.dataType().sql());
    }
    trial.rows().stream().filter(row -> row.isObject()).forEach(sample::add);
    return new TopicDecoding(
        format,
        new ConfLines()
            .add(lines)
            .paragraph(
                "The columns follow the registry's: "
                    + String.join(", ", Schemas.names(trial.columns()))
                    + ".")
            .set("unknown-fields", "add"),
        sample,
        changes);
  }

  private SchemaText.Type newestType() {
    List<SchemaId> ids =
        records.stream().flatMap(record -> valueSchema(record).stream()).distinct().toList();
    for (SchemaId id : Lists.reverse(ids)) {
      Optional<SchemaText> schema = find(id);
      if (schema.isPresent()) {
        return schema.get().type();
      }
    }
    throw new MedallionException(
        "The registry has none of the schemas that the records of \"%s\" name, such as the %s. Check --registry-url."
            .formatted(topic, ids.get(0)));
  }

  /** A schema may have many messages, and only the records show which the topic holds. */
  private Optional<String> commonestMessage() {
    ProtobufSupport protobuf = ProtobufSupport.load();
    ReaderCache<ConfluentFrame, String> names =
        new ReaderCache<>(
            frame ->
                protobuf
                    .at(registry.schema(frame.id(), type), frame.messageIndexes(), null)
                    .name());
    Map<String, Integer> counts = new TreeMap<>();
    for (ConsumerRecord<byte[], byte[]> record : records) {
      byte[] header = bytesOf(record.headers().lastHeader(ConfluentFrame.VALUE_HEADER));
      unlessMalformed(
              () ->
                  Optional.ofNullable(ConfluentFrame.read(record.value(), header))
                      .map(frame -> names.get(frame.withMessageIndexes(record.value(), header))))
          .ifPresent(name -> counts.merge(name, 1, Integer::sum));
    }
    return counts.entrySet().stream().max(Map.Entry.comparingByValue()).map(Map.Entry::getKey);
  }

  private List<String> keyFields(ConsumerRecord<byte[], byte[]> record) {
    return schemaId(record.key(), record.headers().lastHeader(ConfluentFrame.KEY_HEADER))
        .map(
            id ->
                keyFields.computeIfAbsent(
                    id,
                    same ->
                        find(id)
                            .filter(schema -> schema.type() == SchemaText.Type.AVRO)
                            .flatMap(schema -> AvroTypes.record(schema.parseAvro()))
                            .map(key -> key.getFields().stream().map(Schema.Field::name).toList())
                            .orElse(List.of())))
        .orElseGet(() -> JsonTopic.keyFields(record));
  }

  private Optional<SchemaText> find(SchemaId id) {
    return unlessMalformed(() -> Optional.of(registry.schema(id)));
  }

  private static Optional<SchemaId> valueSchema(ConsumerRecord<byte[], byte[]> record) {
    return schemaId(record.value(), record.headers().lastHeader(ConfluentFrame.VALUE_HEADER));
  }

  private static Optional<SchemaId> schemaId(byte @Nullable [] bytes, @Nullable Header header) {
    return unlessMalformed(
        () ->
            Optional.ofNullable(bytes)
                .map(found -> ConfluentFrame.read(found, bytesOf(header)))
                .map(ConfluentFrame::id));
  }

  private static byte @Nullable [] bytesOf(@Nullable Header header) {
    return header == null ? null : header.value();
  }

  private static <T> Optional<T> unlessMalformed(Supplier<Optional<T>> reading) {
    try {
      return reading.get();
    } catch (MalformedRecordException broken) {
      return Optional.empty();
    }
  }
}
