package dev.medallion.framework.internal.spark.parquet;

import java.util.Arrays;
import org.apache.spark.sql.catalyst.expressions.XXH64;
import org.apache.spark.unsafe.Platform;

/** The distinct values of one column in one row group, each in its plain encoding. */
final class ValueDictionary {
  private static final int MOST_ENTRIES = 1 << 14;
  private static final int MOST_BYTES = 1 << 20;
  private static final int TRIAL = 4096;

  private final ByteArrayBuilder entries = new ByteArrayBuilder();
  private int[] starts = new int[17];
  private int[] slots = new int[32];
  private int size;

  ByteArrayBuilder entries() {
    return entries;
  }

  int size() {
    return size;
  }

  /**
   * Adds the index of each of a page's values. False, with the dictionary as it was, if they repeat
   * too little to repay one; it must not be given another page then.
   *
   * @param width the bytes of a value, or 0 where each begins with its length
   */
  boolean index(ByteArrayBuilder page, int width, RleHybridEncoder indexes) {
    int before = size;
    byte[] values = page.array();
    int last = -1;
    for (int at = 0; at < page.size(); ) {
      int end = at + (width > 0 ? width : Integer.BYTES + page.intAt(at));
      if (last < 0 || !holds(last, values, at, end)) {
        last = find(values, at, end);
        if (size == MOST_ENTRIES
            || entries.size() > MOST_BYTES
            || (size == TRIAL && before == 0 && indexes.size() < TRIAL + TRIAL / 8)) {
          size = before;
          entries.clear();
          entries.reserve(starts[before]);
          return false;
        }
      }
      indexes.add(last);
      at = end;
    }
    return true;
  }

  private int find(byte[] values, int from, int end) {
    int slot = slotOf(values, from, end);
    for (; slots[slot] != 0; slot = (slot + 1) & (slots.length - 1)) {
      if (holds(slots[slot] - 1, values, from, end)) {
        return slots[slot] - 1;
      }
    }
    entries.add(values, from, end - from);
    slots[slot] = ++size;
    starts[size] = entries.size();
    if (2 * size == slots.length) {
      grow();
    }
    return size - 1;
  }

  private void grow() {
    starts = Arrays.copyOf(starts, 2 * size + 1);
    slots = new int[4 * size];
    for (int entry = 0; entry < size; entry++) {
      int slot = slotOf(entries.array(), starts[entry], starts[entry + 1]);
      while (slots[slot] != 0) {
        slot = (slot + 1) & (slots.length - 1);
      }
      slots[slot] = entry + 1;
    }
  }

  private boolean holds(int entry, byte[] values, int from, int end) {
    return Arrays.equals(entries.array(), starts[entry], starts[entry + 1], values, from, end);
  }

  private int slotOf(byte[] values, int from, int end) {
    return (int)
            XXH64.hashUnsafeBytes(values, Platform.BYTE_ARRAY_OFFSET + (long) from, end - from, 0)
        & (slots.length - 1);
  }
}
