package dev.medallion.formats.internal.json;

import java.util.IdentityHashMap;
import java.util.Map;
import org.apache.spark.sql.types.StructField;

/**
 * The columns that two fields of the present record both name, such as {@code _id} and {@code id}.
 * The looser name may come first, so the record is then read again with this knowledge.
 */
final class FieldNameConflicts {
  private final Map<StructField, Integer> closest = new IdentityHashMap<>();
  private boolean changed;
  private boolean open;

  void open() {
    open = true;
  }

  boolean isOpen() {
    return open;
  }

  void close() {
    if (!closest.isEmpty()) {
      closest.clear();
    }
    changed = false;
    open = false;
  }

  void claim(StructField column, int distance) {
    closest.merge(column, distance, Math::min);
    changed = true;
  }

  boolean allows(StructField column, int distance) {
    return closest.isEmpty() || distance <= closest.getOrDefault(column, distance);
  }

  boolean takeChange() {
    boolean result = changed;
    changed = false;
    return result;
  }
}
