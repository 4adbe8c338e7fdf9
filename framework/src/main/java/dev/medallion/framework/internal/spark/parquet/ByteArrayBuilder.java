package dev.medallion.framework.internal.spark.parquet;

import java.util.Arrays;
import org.apache.spark.unsafe.Platform;
import org.apache.spark.unsafe.types.UTF8String;

/** A growing array of bytes, little-endian as Parquet is. */
final class ByteArrayBuilder {
  private byte[] array = new byte[256];
  private int size;

  byte[] array() {
    return array;
  }

  int size() {
    return size;
  }

  void clear() {
    size = 0;
  }

  /** Makes room for {@code more} bytes, and returns where they begin. */
  int reserve(int more) {
    int start = size;
    size = Math.addExact(size, more);
    if (size > array.length) {
      array = Arrays.copyOf(array, Math.max(size, 2 * array.length));
    }
    return start;
  }

  /** Holds its bytes {@code times} over. */
  void repeat(int times) {
    int once = size;
    for (int time = 1; time < times; time++) {
      add(array, 0, once);
    }
  }

  void addByte(int value) {
    int at = reserve(1);
    array[at] = (byte) value;
  }

  void addInt(int value) {
    int at = reserve(Integer.BYTES);
    putInt(at, value);
  }

  void addLong(long value) {
    int at = reserve(Long.BYTES);
    Platform.putLong(array, Platform.BYTE_ARRAY_OFFSET + (long) at, value);
  }

  void add(byte[] source, int from, int length) {
    int at = reserve(length);
    System.arraycopy(source, from, array, at, length);
  }

  /** Adds the length and then the bytes. */
  void addText(UTF8String text) {
    int at = reserve(Integer.BYTES + text.numBytes());
    putInt(at, text.numBytes());
    if (text.getBaseObject() instanceof byte[] source) {
      System.arraycopy(
          source,
          (int) (text.getBaseOffset() - Platform.BYTE_ARRAY_OFFSET),
          array,
          at + Integer.BYTES,
          text.numBytes());
    } else {
      text.writeToMemory(array, Platform.BYTE_ARRAY_OFFSET + (long) at + Integer.BYTES);
    }
  }

  void putInt(int at, int value) {
    Platform.putInt(array, Platform.BYTE_ARRAY_OFFSET + (long) at, value);
  }

  int intAt(int at) {
    return Platform.getInt(array, Platform.BYTE_ARRAY_OFFSET + (long) at);
  }

  long longAt(int at) {
    return Platform.getLong(array, Platform.BYTE_ARRAY_OFFSET + (long) at);
  }
}
