package dev.medallion.formats.internal.debezium;

import dev.medallion.formats.internal.Limits;
import dev.medallion.formats.internal.Message;
import dev.medallion.formats.internal.Unreadable;
import dev.medallion.formats.internal.avro.AvroInput;
import dev.medallion.formats.internal.avro.AvroOrigin;
import dev.medallion.formats.internal.avro.AvroRecord;
import dev.medallion.formats.internal.avro.AvroTypes;
import dev.medallion.formats.internal.avro.AvroValues;
import dev.medallion.formats.internal.avro.Unframing;
import dev.medallion.formats.internal.values.Spelling;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.avro.Schema;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Opens change events in Avro, whose schemas say what each value means. */
final class AvroEnvelopes implements Envelope.Reader {
  private final StructType columns;
  private final AvroValues values;
  private final Placeholder placeholder;
  private final AvroInput in;
  private final Unframing<Layout> envelopes;
  private final @Nullable Unframing<AvroRecord> keys;
  private final JsonEnvelopes jsonKeys;

  /** The fields of one writer's envelope, and the readers of its rows by their field's name. */
  private record Layout(List<Schema.Field> fields, Map<String, AvroRecord> rows) {}

  AvroEnvelopes(
      StructType columns, AvroOrigin origin, Dialect dialect, Spelling spelling, Limits limits) {
    this.columns = columns;
    this.values = new AvroValues(spelling, limits);
    this.placeholder = new Placeholder(dialect.placeholder());
    this.in = new AvroInput(limits);
    this.jsonKeys = new JsonEnvelopes(columns, dialect, spelling, limits);
    this.envelopes = new Unframing<>(origin, Unframing.VALUE_HEADER, limits, this::layout);
    this.keys =
        origin.registry() == null
            ? null
            : new Unframing<>(origin, Unframing.KEY_HEADER, limits, this::row);
  }

  @Override
  public Envelope value(Message message) {
    byte[] bytes = message.value();
    Unframing.Body<Layout> body = envelopes.open(bytes, message.headers());
    Map<String, String> plain = new HashMap<>();
    Map<String, String> source = new HashMap<>();
    Map<String, Envelope.Image> images = new HashMap<>();
    in.open(bytes, body.start());
    for (Schema.Field field : body.reader().fields()) {
      Schema branch = in.readBranch(field.schema());
      AvroRecord reader = body.reader().rows().get(field.name());
      if (branch.getType() != Schema.Type.RECORD) {
        put(field.name(), branch, plain);
      } else if (field.name().equals("source")) {
        branch.getFields().forEach(part -> put(part.name(), part.schema(), source));
      } else {
        int start = in.position();
        if (reader != null) {
          images.put(
              field.name(),
              (row, findings) -> reader.readInto(row, in.open(bytes, start), findings));
        }
        in.skip(branch);
      }
    }
    in.expectEnd();
    return new Envelope(
        plain.get("op"), source, plain.get("ts_ms"), images.get("before"), images.get("after"));
  }

  /** Kafka Connect has one converter for keys and another for values, so a key may be JSON. */
  @Override
  public Envelope.Image key(byte[] key, Message message) {
    if (keys == null || (key.length > 1 && key[0] == '{' && key[key.length - 1] == '}')) {
      return jsonKeys.key(key, message);
    }
    Unframing.Body<AvroRecord> body = keys.open(key, message.headers());
    return (row, findings) -> {
      body.reader().readInto(row, in.open(key, body.start()), findings);
      in.expectEnd();
    };
  }

  private void put(String name, Schema schema, Map<String, String> into) {
    String text = in.readPlain(schema);
    if (text != null) {
      into.put(name, text);
    }
  }

  private Layout layout(Schema writer) {
    Map<String, AvroRecord> rows = new HashMap<>();
    for (String name : List.of("before", "after")) {
      Optional.ofNullable(requireRecord(writer).getField(name))
          .flatMap(field -> AvroTypes.record(field.schema()))
          .ifPresent(record -> rows.put(name, row(record)));
    }
    return new Layout(writer.getFields(), rows);
  }

  private AvroRecord row(Schema record) {
    return new AvroRecord(
        requireRecord(record),
        columns,
        null,
        values,
        (writer, type, model) -> placeholder.guard(writer, values.reader(writer, type, model)));
  }

  private static Schema requireRecord(Schema schema) {
    if (schema.getType() != Schema.Type.RECORD) {
      throw new Unreadable(
          "The record is a lone Avro " + schema.getType().getName() + ", not one of Debezium's.");
    }
    return schema;
  }
}
