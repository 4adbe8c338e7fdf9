package dev.medallion.formats.internal.avro;

import com.google.common.primitives.Ints;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.registry.SchemaId;
import java.nio.ByteBuffer;
import java.util.UUID;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.util.ArrayData;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;

/**
 * Confluent's framing of one record.
 *
 * @param start where the Avro body begins
 */
record ConfluentFrame(SchemaId id, int start) {
  private static final int NUMBERED_LENGTH = 1 + Integer.BYTES;
  private static final int GUID_LENGTH = 1 + 2 * Long.BYTES;

  /** The frame that the bytes start with, if they can start with one. */
  static @Nullable ConfluentFrame read(byte[] bytes) {
    if (bytes.length >= NUMBERED_LENGTH && bytes[0] == 0) {
      int number = Ints.fromBytes(bytes[1], bytes[2], bytes[3], bytes[4]);
      return number > 0 ? new ConfluentFrame(new SchemaId.Numbered(number), NUMBERED_LENGTH) : null;
    }
    if (bytes.length >= GUID_LENGTH && bytes[0] == 1) {
      ByteBuffer guid = ByteBuffer.wrap(bytes, 1, GUID_LENGTH - 1);
      return new ConfluentFrame(
          new SchemaId.Guid(new UUID(guid.getLong(), guid.getLong())), GUID_LENGTH);
    }
    return null;
  }

  /** The frame that the last header of a name holds, before a bare body. */
  static @Nullable ConfluentFrame inHeader(@Nullable ArrayData headers, UTF8String name) {
    if (headers == null) {
      return null;
    }
    for (int index = headers.numElements() - 1; index >= 0; index--) {
      InternalRow header = headers.isNullAt(index) ? null : headers.getStruct(index, 2);
      if (header != null
          && !header.isNullAt(0)
          && !header.isNullAt(1)
          && name.equals(header.getUTF8String(0))) {
        ConfluentFrame frame = read(header.getBinary(1));
        if (frame == null) {
          throw new MalformedRecordException(
              "The header " + name + " holds no schema id in Confluent's framing.");
        }
        return new ConfluentFrame(frame.id(), 0);
      }
    }
    return null;
  }

  /** Bare Avro often starts with a zero, but seldom with two, as any id in real use does. */
  boolean isLikely() {
    return start == 0 || !(id instanceof SchemaId.Numbered numbered) || numbered.number() < 1 << 24;
  }

  static byte[] prefix(int id) {
    return ByteBuffer.allocate(NUMBERED_LENGTH).put((byte) 0).putInt(id).array();
  }
}
