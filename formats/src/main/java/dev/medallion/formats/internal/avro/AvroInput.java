package dev.medallion.formats.internal.avro;

import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.spark.CatalystValues;
import dev.medallion.formats.internal.values.Utf8Validator;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;
import org.apache.avro.Schema;
import org.jspecify.annotations.Nullable;

/**
 * A cursor over Avro's binary encoding. Unlike the library's decoder, it checks each length against
 * the bytes that are left before it allocates, and it can go back.
 */
public final class AvroInput {
  private static final VarHandle INTS =
      MethodHandles.byteArrayViewVarHandle(int[].class, ByteOrder.LITTLE_ENDIAN);
  private static final VarHandle LONGS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  /** Nulls and empty records take no bytes, so their number needs a bound of its own. */
  private static final int MAX_EMPTY_ITEMS = 100_000;

  private final RecordLimits limits;
  private byte[] bytes = new byte[0];
  private int position;
  private boolean framed;
  private long itemsLeft;
  private int depth;

  public AvroInput(RecordLimits limits) {
    this.limits = limits;
  }

  /** Starts on {@code record} at {@code start}. */
  public AvroInput open(byte[] record, int start) {
    bytes = record;
    position = start;
    framed = start > 0;
    itemsLeft = (long) record.length + MAX_EMPTY_ITEMS;
    depth = 0;
    return this;
  }

  public int position() {
    return position;
  }

  public void rewind(int earlier) {
    position = earlier;
  }

  /** A framed record may end in the line feed that Kafka's console tools add. */
  public void expectEnd() {
    boolean lineFeed = framed && position == bytes.length - 1 && bytes[position] == '\n';
    if (position != bytes.length && !lineFeed) {
      throw corrupt((bytes.length - position) + " bytes are left over");
    }
  }

  /** Goes into a record, an array or a map. */
  void enter() {
    if (++depth > limits.nesting()) {
      throw limits.tooDeep();
    }
  }

  void leave() {
    depth--;
  }

  long readLong() {
    long zigzag = 0;
    for (int shift = 0; shift < Long.SIZE; shift += 7) {
      byte next = bytes[take(1)];
      zigzag |= (long) (next & 0x7F) << shift;
      if (next >= 0 && (shift < Long.SIZE - 1 || next <= 1)) {
        return (zigzag >>> 1) ^ -(zigzag & 1);
      }
    }
    throw corrupt("a number is too long");
  }

  int readInt() {
    long value = readLong();
    if ((int) value != value) {
      throw corrupt(value + " is too large for an int");
    }
    return (int) value;
  }

  boolean readBoolean() {
    byte value = bytes[take(1)];
    if (value != 0 && value != 1) {
      throw corrupt(value + " is not a boolean");
    }
    return value == 1;
  }

  float readFloat() {
    return Float.intBitsToFloat((int) INTS.get(bytes, take(Float.BYTES)));
  }

  double readDouble() {
    return Double.longBitsToDouble((long) LONGS.get(bytes, take(Double.BYTES)));
  }

  /** The choice among the branches of a union, or the symbols of an enum. */
  int readIndex(int choices) {
    long index = readLong();
    if (index < 0 || index >= choices) {
      throw corrupt(index + " is not one of the " + choices + " choices of a union or enum");
    }
    return (int) index;
  }

  /** The schema of the next value: for a union, the branch that it takes. */
  public Schema readBranch(Schema schema) {
    return schema.isUnion() ? schema.getTypes().get(readIndex(schema.getTypes().size())) : schema;
  }

  /** The length of the next value of a string, bytes or fixed schema. */
  int readLength(Schema schema) {
    return schema.getType() == Schema.Type.FIXED ? schema.getFixedSize() : readLength();
  }

  /** A string that shares the record's bytes. */
  Object readString() {
    int length = readLength();
    int start = take(length);
    if (!Utf8Validator.isValid(bytes, start, length)) {
      throw corrupt("a string is not UTF-8");
    }
    return CatalystValues.string(bytes, start, length);
  }

  byte[] readBytes(int length) {
    int start = take(length);
    return Arrays.copyOfRange(bytes, start, start + length);
  }

  /** A number in two's complement, of one to eight bytes. */
  long readUnscaled(int length) {
    int start = take(length);
    long value = bytes[start];
    for (int index = 1; index < length; index++) {
      value = value << Byte.SIZE | (bytes[start + index] & 0xFF);
    }
    return value;
  }

  /** Reads a string or bytes, and tells whether it is {@code expected}. */
  public boolean readEquals(byte[] expected) {
    int length = readLength();
    int start = take(length);
    return Arrays.equals(bytes, start, start + length, expected, 0, expected.length);
  }

  /** Reads an array or a map, and calls {@code item} to read each of its items. */
  <E extends Exception> void readItems(ItemReader<E> item) throws E {
    enter();
    for (long left = readBlock(); left > 0; left = left == 1 ? readBlock() : left - 1) {
      item.read();
    }
    leave();
  }

  interface ItemReader<E extends Exception> {
    void read() throws E;
  }

  /** The number of items in the next block of an array or a map; 0 after the last. */
  private long readBlock() {
    long count = readLong();
    if (count < 0) {
      count = -count;
      readLength();
    }
    if (count < 0 || count > itemsLeft) {
      throw corrupt("a count of " + count + " items is more than the record can hold");
    }
    itemsLeft -= count;
    return count;
  }

  public void skip(Schema schema) {
    switch (schema.getType()) {
      case NULL -> {}
      case BOOLEAN -> readBoolean();
      case INT, LONG -> readLong();
      case ENUM -> readIndex(schema.getEnumSymbols().size());
      case FLOAT -> take(Float.BYTES);
      case DOUBLE -> take(Double.BYTES);
      case STRING, BYTES, FIXED -> take(readLength(schema));
      case UNION -> skip(readBranch(schema));
      case RECORD -> {
        enter();
        schema.getFields().forEach(field -> skip(field.schema()));
        leave();
      }
      case ARRAY -> readItems(() -> skip(schema.getElementType()));
      case MAP ->
          readItems(
              () -> {
                take(readLength());
                skip(schema.getValueType());
              });
    }
  }

  /** Reads any value, and gives it as text if it is a whole number, a boolean or text. */
  public @Nullable String readScalarText(Schema schema) {
    Schema branch = readBranch(schema);
    return switch (branch.getType()) {
      case INT, LONG -> String.valueOf(readLong());
      case BOOLEAN -> String.valueOf(readBoolean());
      case STRING -> readString().toString();
      case ENUM -> readSymbol(branch);
      default -> {
        skip(branch);
        yield null;
      }
    };
  }

  String readSymbol(Schema schema) {
    return schema.getEnumSymbols().get(readIndex(schema.getEnumSymbols().size()));
  }

  private int readLength() {
    long length = readLong();
    if (length < 0 || length > bytes.length - position) {
      throw corrupt(
          "a length of "
              + length
              + " is stated where "
              + (bytes.length - position)
              + " bytes are left");
    }
    return (int) length;
  }

  private int take(int length) {
    int start = position;
    if (length > bytes.length - start) {
      throw corrupt("it ends too soon");
    }
    position = start + length;
    return start;
  }

  private MalformedRecordException corrupt(String reason) {
    return new MalformedRecordException(
        "The record is not Avro of its schema: at byte " + position + ", " + reason + ".");
  }
}
