package dev.medallion.formats;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.io.EncoderFactory;

/** Writes records with Apache Avro's own encoder. */
final class Avro {
  private Avro() {}

  /** A record's schema from its fields, written with single quotes. */
  static Schema record(String fields) {
    return new Schema.Parser()
        .parse(("{'type':'record','name':'Event','fields':[" + fields + "]}").replace('\'', '"'));
  }

  static GenericRecord of(Schema schema, Object... values) {
    GenericRecord record = new GenericData.Record(schema);
    for (int index = 0; index < values.length; index++) {
      record.put(index, values[index]);
    }
    return record;
  }

  static byte[] bare(Schema schema, Object... values) {
    return write(schema, of(schema, values));
  }

  /** The bytes of a value in Avro's JSON encoding. */
  static byte[] fromJson(Schema schema, String json) throws IOException {
    return write(
        schema,
        new GenericDatumReader<>(schema)
            .read(null, DecoderFactory.get().jsonDecoder(schema, json.replace('\'', '"'))));
  }

  static byte[] framed(int id, byte[] body) {
    return ByteBuffer.allocate(5 + body.length).put((byte) 0).putInt(id).put(body).array();
  }

  static String file(Path folder, Schema schema) throws IOException {
    return Files.writeString(Files.createTempFile(folder, "schema", ".avsc"), schema.toString())
        .toString();
  }

  static byte[] write(Schema schema, Object value) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    try {
      new GenericDatumWriter<>(schema)
          .write(value, EncoderFactory.get().directBinaryEncoder(out, null));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return out.toByteArray();
  }
}
