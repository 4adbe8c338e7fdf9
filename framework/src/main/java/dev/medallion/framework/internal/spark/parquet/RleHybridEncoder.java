package dev.medallion.framework.internal.spark.parquet;

import java.util.Arrays;

/**
 * A page's levels or dictionary indexes, and their form in Parquet's hybrid of runs and packed
 * bits.
 */
final class RleHybridEncoder {
  /** The longest packed run whose header is one byte. */
  private static final int BLOCK = 63 * 8;

  private int[] numbers = new int[64];
  private int size;

  void add(int number) {
    if (size == numbers.length) {
      numbers = Arrays.copyOf(numbers, 2 * size);
    }
    numbers[size++] = number;
  }

  /** Holds its numbers {@code times} over. */
  void repeat(int times) {
    int end = size * times;
    if (end > numbers.length) {
      numbers = Arrays.copyOf(numbers, 2 * end);
    }
    while (size < end) {
      int more = Math.min(size, end - size);
      System.arraycopy(numbers, 0, numbers, size, more);
      size += more;
    }
  }

  int size() {
    return size;
  }

  void clear() {
    size = 0;
  }

  static int widthOf(int greatest) {
    return Integer.SIZE - Integer.numberOfLeadingZeros(greatest);
  }

  void encode(int width, ByteArrayBuilder out) {
    int at = 0;
    while (at < size) {
      int end = at + 1;
      while (end < size && numbers[end] == numbers[at]) {
        end++;
      }
      if (end - at >= 64 || end == size) {
        addRun(numbers[at], end - at, width, out);
        at = end;
      } else {
        at = addPacked(at, width, out);
      }
    }
  }

  private static void addRun(int number, int length, int width, ByteArrayBuilder out) {
    int header = length << 1;
    for (; header >= 0x80; header >>>= 7) {
      out.addByte(header | 0x80);
    }
    out.addByte(header);
    for (int shift = 0; shift < width; shift += Byte.SIZE) {
      out.addByte(number >>> shift);
    }
  }

  /** Only the last block can be short, and a reader ignores its padding. */
  private int addPacked(int from, int width, ByteArrayBuilder out) {
    int end = Math.min(size, from + BLOCK);
    int groups = (end - from + 7) / 8;
    out.addByte(groups << 1 | 1);
    int at = out.reserve(groups * width);
    byte[] target = out.array();
    long bits = 0;
    int held = 0;
    for (int index = from; index < from + groups * 8; index++) {
      bits |= (long) (index < end ? numbers[index] : 0) << held;
      for (held += width; held >= Byte.SIZE; held -= Byte.SIZE) {
        target[at++] = (byte) bits;
        bits >>>= Byte.SIZE;
      }
    }
    return end;
  }
}
