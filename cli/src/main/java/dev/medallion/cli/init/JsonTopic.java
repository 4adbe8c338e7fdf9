package dev.medallion.cli.init;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.cli.init.SampleSchema.Field;
import dev.medallion.formats.internal.debezium.ConnectType;
import dev.medallion.formats.internal.values.ParseOptions.EpochUnit;
import dev.medallion.internal.MessageText;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.IntegerType;
import org.jspecify.annotations.Nullable;

/** Infers the columns of a topic of JSON: bare, in Kafka Connect's wrapper, or from Debezium. */
final class JsonTopic implements TopicFormat {
  private final String subject;
  private final List<TopicEvent> events = new ArrayList<>();

  /** Each of the wrapper's schemas once, since all records repeat theirs. */
  private final Map<JsonNode, JsonNode> schemas = new HashMap<>();

  private boolean splits;
  private boolean quoted;

  /**
   * @param subject names the topic in messages
   */
  JsonTopic(String subject, List<ConsumerRecord<byte[], byte[]>> records) {
    this.subject = subject;
    for (ConsumerRecord<byte[], byte[]> record : records) {
      List<String> key = keyFields(record);
      objects(record.value())
          .map(object -> TopicEvent.of(object, record.key() != null, key))
          .filter(event -> event.payload().isObject())
          .forEach(
              event ->
                  events.add(
                      new TopicEvent(
                          event.payload(),
                          schemas.computeIfAbsent(event.schema(), same -> same),
                          event.hasKey(),
                          key)));
    }
  }

  /** The fields of a key that is a JSON object. */
  static List<String> keyFields(ConsumerRecord<byte[], byte[]> record) {
    return record.key() == null || record.key().length == 0 || record.key()[0] != '{'
        ? List.of()
        : TopicEvent.unwrap(SampleSchema.parse(record.key())).properties().stream()
            .map(Map.Entry::getKey)
            .toList();
  }

  @Override
  public TopicDecoding decoding() {
    List<TopicEvent> changes = TopicDecoding.changesIn(events);
    if (changes.isEmpty()) {
      return asEvents();
    }
    // A delete may hold defaults in place of its row's values.
    List<TopicEvent> written =
        changes.stream().filter(change -> change.payload().path("after").isObject()).toList();
    SampleSchema sample =
        sampleOf(
            (written.isEmpty() ? changes : written).stream().map(TopicEvent::row).toList(),
            SampleSchema.Origin.CHANGES);
    ConfLines lines = lines(sample);
    if (!sample.hasDeclaredTypes()) {
      ConfLines types = new ConfLines();
      sample
          .columns()
          .forEach(column -> types.set(ConfLines.value(column.name()), meaning(column)));
      lines
          .paragraph(
              "The events have no schema, so dates stay counts of days and decimals stay base64. For those, state the type above, and here date or \"decimal(SCALE)\".")
          .section("debezium-types", types);
    }
    return new TopicDecoding("debezium-json", lines, sample, changes);
  }

  @Override
  public TopicDecoding asEvents() {
    SampleSchema sample = sampleOf(events, SampleSchema.Origin.STREAM);
    return new TopicDecoding("json", lines(sample), sample, List.of());
  }

  private SampleSchema sampleOf(List<TopicEvent> rows, SampleSchema.Origin origin) {
    SampleSchema sample = new SampleSchema(origin);
    JsonNode declared = null;
    for (TopicEvent row : rows) {
      if (!row.schema().equals(declared)) {
        declared = row.schema();
        for (JsonNode field : declared.path("fields")) {
          sample.declare(field.path("field").asText(), roomy(ConnectType.toSpark(field)));
        }
      }
      if (row.payload().isObject()) {
        sample.add(row.payload());
      }
    }
    sample.requireColumns(
        subject,
        "None is a JSON object or in Confluent's framing. For CSV, or bare Avro or Protobuf, write the format and the schema by hand.");
    return sample;
  }

  private ConfLines lines(SampleSchema sample) {
    ConfLines lines = new ConfLines();
    if (splits) {
      lines.set("split-records", "true");
    }
    if (quoted) {
      lines.set("json-in-string", "true");
    }
    lines.paragraph(
        sample.hasDeclaredTypes()
            ? "From the records' own schema."
            : "Inferred from "
                + MessageText.count(sample.records(), "record")
                + ", with types wide enough for later ones. Use BIGINT for a number that never has a fraction.");
    lines.add(sample.lines());
    if (sample.hasDeclaredTypes()) {
      lines.comment("A new field becomes a column.").set("unknown-fields", "add");
    } else {
      lines
          .comment("A new field is stored in _unknown_fields. With add, it becomes a column.")
          .set("unknown-fields", "keep");
    }
    return lines.add(TopicDecoding.tolerance());
  }

  private Stream<JsonNode> objects(byte[] value) {
    JsonNode json = SampleSchema.parse(value);
    if (json.isTextual()) {
      json = SampleSchema.parse(json.textValue().getBytes(UTF_8));
      quoted |= json.isContainerNode();
    }
    if (json.isObject()) {
      return Stream.of(json);
    }
    List<JsonNode> parts =
        (json.isArray()
                ? json.valueStream()
                : new String(value, UTF_8)
                    .lines()
                    .map(line -> SampleSchema.parse(line.getBytes(UTF_8))))
            .filter(JsonNode::isObject)
            .toList();
    splits |= !parts.isEmpty();
    return parts.stream();
  }

  /** A writer may widen a column later, and a declared one would not follow. */
  private static String roomy(@Nullable DataType type) {
    if (type instanceof DecimalType decimal) {
      return "DECIMAL(38," + decimal.scale() + ")";
    }
    return type == null ? "STRING" : type instanceof IntegerType ? "BIGINT" : type.sql();
  }

  private static String meaning(Field column) {
    return column
        .values()
        .epochUnit()
        .filter(unit -> column.type().equals("TIMESTAMP") && unit != EpochUnit.SECONDS)
        .map(unit -> unit == EpochUnit.MILLIS ? "timestamp" : "micro-timestamp")
        .orElse("plain");
  }
}
