package dev.medallion.formats.internal.avro;

import com.fasterxml.jackson.core.JsonGenerator;
import dev.medallion.formats.internal.json.StrictJson;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.values.BinaryDecimals;
import dev.medallion.formats.internal.values.TemporalLogicalType;
import dev.medallion.formats.internal.values.ValueConversionException;
import java.io.IOException;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.util.Base64;
import java.util.Optional;
import org.apache.avro.LogicalTypes;
import org.apache.avro.Schema;

/** Writes an Avro value as JSON text, for fields that no column takes and shapes that differ. */
final class AvroToJson {
  private AvroToJson() {}

  static String text(Schema schema, AvroInput in) {
    StringWriter text = new StringWriter();
    try (JsonGenerator json = StrictJson.generator(text)) {
      write(schema, in, json);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (ValueConversionException e) {
      // The value has been read only in part, so nothing after it can be found.
      throw new MalformedRecordException("The record is not Avro of its schema: " + e.getMessage());
    }
    return text.toString();
  }

  private static void write(Schema schema, AvroInput in, JsonGenerator json) throws IOException {
    switch (schema.getType()) {
      case NULL -> json.writeNull();
      case BOOLEAN -> json.writeBoolean(in.readBoolean());
      case INT -> writeWhole(schema, in.readInt(), json);
      case LONG -> writeWhole(schema, in.readLong(), json);
      case FLOAT -> json.writeNumber(in.readFloat());
      case DOUBLE -> json.writeNumber(in.readDouble());
      case STRING -> json.writeString(in.readString().toString());
      case ENUM -> json.writeString(in.readSymbol(schema));
      case BYTES, FIXED -> writeBytes(schema, in.readBytes(in.readLength(schema)), json);
      case UNION -> write(in.readBranch(schema), in, json);
      case RECORD -> writeRecord(schema, in, json);
      case ARRAY -> {
        json.writeStartArray();
        in.readItems(() -> write(schema.getElementType(), in, json));
        json.writeEndArray();
      }
      case MAP -> {
        json.writeStartObject();
        in.readItems(
            () -> {
              json.writeFieldName(in.readString().toString());
              write(schema.getValueType(), in, json);
            });
        json.writeEndObject();
      }
    }
  }

  private static void writeWhole(Schema schema, long value, JsonGenerator json) throws IOException {
    Optional<TemporalLogicalType> count = AvroTypes.timeCount(schema);
    if (count.isPresent()) {
      json.writeString(count.get().text(value));
    } else {
      json.writeNumber(value);
    }
  }

  private static void writeBytes(Schema schema, byte[] value, JsonGenerator json)
      throws IOException {
    Optional<LogicalTypes.Decimal> decimal = AvroTypes.decimal(schema);
    if (decimal.isPresent()) {
      json.writeNumber(BinaryDecimals.decimal(value, decimal.get().getScale()).toPlainString());
    } else {
      json.writeString(
          AvroTypes.isUuid(schema)
              ? AvroScalarReaders.uuid(value)
              : Base64.getEncoder().encodeToString(value));
    }
  }

  private static void writeRecord(Schema schema, AvroInput in, JsonGenerator json)
      throws IOException {
    if (AvroTypes.isVariableScale(schema)) {
      json.writeNumber(AvroScalarReaders.variableScale(schema, in).toPlainString());
      return;
    }
    in.enter();
    json.writeStartObject();
    for (Schema.Field field : schema.getFields()) {
      json.writeFieldName(field.name());
      write(field.schema(), in, json);
    }
    json.writeEndObject();
    in.leave();
  }
}
