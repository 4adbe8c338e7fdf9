package dev.medallion.formats.internal.avro;

import com.google.common.primitives.Ints;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.record.RawRecord;
import dev.medallion.formats.internal.registry.SchemaId;
import java.nio.ByteBuffer;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Confluent's framing of one record.
 *
 * @param start where the Avro body begins
 */
record ConfluentFrame(SchemaId id, int start) {
  private static final int NUMBERED_LENGTH = 1 + Integer.BYTES;
  private static final int GUID_LENGTH = 1 + 2 * Long.BYTES;

  private static @Nullable ConfluentFrame read(byte[] bytes) {
    if (bytes.length >= NUMBERED_LENGTH && bytes[0] == 0) {
      int number = Ints.fromBytes(bytes[1], bytes[2], bytes[3], bytes[4]);
      return number > 0 ? new ConfluentFrame(new SchemaId(number, null), NUMBERED_LENGTH) : null;
    }
    if (bytes.length >= GUID_LENGTH && bytes[0] == 1) {
      ByteBuffer guid = ByteBuffer.wrap(bytes, 1, GUID_LENGTH - 1);
      return new ConfluentFrame(
          new SchemaId(0, new UUID(guid.getLong(), guid.getLong())), GUID_LENGTH);
    }
    return null;
  }

  /** The frame in a record's header, or else in the first bytes of its key or value. */
  static @Nullable ConfluentFrame read(byte[] bytes, RawRecord record, String header) {
    byte[] id = record.header(header);
    if (id == null) {
      return read(bytes);
    }
    ConfluentFrame frame = read(id);
    if (frame == null) {
      throw new MalformedRecordException(
          "The header " + header + " holds no schema id in Confluent's framing.");
    }
    return new ConfluentFrame(frame.id(), 0);
  }

  /** Bare Avro often starts with a zero, but seldom with two, as any id in real use does. */
  boolean isLikely() {
    return start == 0 || id.number() < 1 << 24;
  }

  static byte[] prefix(int id) {
    return ByteBuffer.allocate(NUMBERED_LENGTH).put((byte) 0).putInt(id).array();
  }
}
