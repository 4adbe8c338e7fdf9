package dev.medallion.formats.internal.record;

import dev.medallion.formats.internal.values.ValueConversionException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.catalyst.util.ArrayBasedMapData;
import org.apache.spark.sql.catalyst.util.ArrayData;
import org.apache.spark.sql.catalyst.util.GenericArrayData;
import org.apache.spark.sql.catalyst.util.MapData;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;

/** The errors and unknown fields of the record being read, and the path to the present value. */
public final class DecodeReport {
  private static final int MOST_ERRORS = 100;

  private final List<String> errors = new ArrayList<>();
  private final Map<String, String> unknown = new LinkedHashMap<>();
  private @Nullable String[] names = new String[8];
  private int[] indexes = new int[8];
  private int depth = -1;

  public void clear() {
    if (!errors.isEmpty() || !unknown.isEmpty()) {
      errors.clear();
      unknown.clear();
    }
    depth = -1;
  }

  /** Goes into an object, an array or a map. */
  public void enter() {
    if (++depth == names.length) {
      names = Arrays.copyOf(names, depth * 2);
      indexes = Arrays.copyOf(indexes, depth * 2);
    }
  }

  public void at(String name) {
    names[depth] = name;
  }

  public void at(int index) {
    names[depth] = null;
    indexes[depth] = index;
  }

  public void leave() {
    depth--;
  }

  /** How many objects, arrays and maps are open. */
  public int depth() {
    return depth + 1;
  }

  /** Goes back out to a {@link #depth} after a failure further in. */
  public void unwind(int open) {
    depth = open - 1;
  }

  /** Rejects the record for the present value. */
  public void reject(ValueConversionException misfit) {
    reject(String.valueOf(misfit.getMessage()));
  }

  public void reject(String reason) {
    if (errors.size() < MOST_ERRORS) {
      errors.add(depth < 0 ? reason : path() + ": " + reason);
    }
  }

  /** Keeps the present value, which no column takes. */
  public void unknown(String json) {
    if (unknown.put(path(), json) != null) {
      reject("the field is given twice.");
    }
  }

  public boolean isRejected() {
    return !errors.isEmpty();
  }

  /** The errors as an ARRAY of STRING, or null. */
  public @Nullable ArrayData errors() {
    return errors.isEmpty() ? null : texts(errors);
  }

  /** The unknown fields as a MAP of STRING to STRING, or null. */
  public @Nullable MapData unknownFields() {
    return unknown.isEmpty()
        ? null
        : new ArrayBasedMapData(texts(unknown.keySet()), texts(unknown.values()));
  }

  public static ArrayData texts(Collection<String> texts) {
    Object[] values = new Object[texts.size()];
    int index = 0;
    for (String text : texts) {
      values[index++] = UTF8String.fromString(text);
    }
    return new GenericArrayData(values);
  }

  private String path() {
    if (depth == 0 && names[0] != null) {
      return names[0];
    }
    StringBuilder path = new StringBuilder();
    for (int level = 0; level <= depth; level++) {
      if (names[level] == null) {
        path.append('[').append(indexes[level]).append(']');
      } else {
        path.append(level == 0 ? "" : ".").append(names[level]);
      }
    }
    return path.toString();
  }
}
