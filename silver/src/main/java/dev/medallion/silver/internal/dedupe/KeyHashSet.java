package dev.medallion.silver.internal.dedupe;

import dev.medallion.framework.internal.spark.InvokeFunction;
import dev.medallion.framework.internal.spark.ValueFunction;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.types.DataTypes;
import org.jspecify.annotations.Nullable;

/** A set of the 64-bit hashes of keys, in one array. */
final class KeyHashSet implements ValueFunction {
  private static final long serialVersionUID = 1L;

  private final long[] slots;
  private boolean hasZero;
  private int size;

  /** A set that will be given at most {@code capacity} different hashes. */
  KeyHashSet(int capacity) {
    slots = new long[capacity + capacity / 2 + 1];
  }

  static KeyHashSet of(long[] hashes) {
    KeyHashSet set = new KeyHashSet(hashes.length);
    for (long hash : hashes) {
      set.add(hash);
    }
    return set;
  }

  /** False if it was there already. */
  boolean add(long hash) {
    if (contains(hash)) {
      return false;
    }
    hasZero |= hash == 0;
    slots[slotOf(hash)] = hash;
    size++;
    return true;
  }

  boolean contains(long hash) {
    return hash == 0 ? hasZero : slots[slotOf(hash)] == hash;
  }

  int size() {
    return size;
  }

  Column contains(Column hash) {
    return InvokeFunction.of("is_suspect", this, DataTypes.BooleanType, hash);
  }

  @Override
  public Boolean apply(@Nullable Object hash) {
    return hash != null && contains((Long) hash);
  }

  private int slotOf(long hash) {
    int slot = (int) (((hash >>> Integer.SIZE) * slots.length) >>> Integer.SIZE);
    while (slots[slot] != 0 && slots[slot] != hash) {
      slot = slot + 1 == slots.length ? 0 : slot + 1;
    }
    return slot;
  }
}
