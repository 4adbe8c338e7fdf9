package dev.medallion.formats.internal.record;

import dev.medallion.formats.internal.spark.CatalystValues;
import dev.medallion.internal.Redaction;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** The errors and unknown fields of the record being read, and the path to the present value. */
public final class DecodeReport {
  private static final int MAX_ERRORS = 100;

  /** What a reason quotes of a record that cannot be read, up to the advice that may end it. */
  public static final String QUOTED = "(?s)(?:: | ?[\"']).*?(\\. For [\\w ]+, set [a-z =-]+\\.)?$";

  private final List<String> errors = new ArrayList<>();
  private final Map<String, @Nullable String> unknown = new LinkedHashMap<>();
  private @Nullable String[] names = new String[8];
  private int[] indexes = new int[8];
  private int depth = -1;
  private final @Nullable List<NewField> newFields;
  private @Nullable FieldNameMatcher sensitive;

  public DecodeReport() {
    this.newFields = null;
  }

  /** A report that also puts each unknown field, with its type, into the list. */
  public DecodeReport(List<NewField> newFields) {
    this.newFields = newFields;
  }

  public void clear() {
    if (!errors.isEmpty() || !unknown.isEmpty()) {
      errors.clear();
      unknown.clear();
    }
    if (newFields != null) {
      newFields.clear();
    }
    depth = -1;
  }

  void clearErrors() {
    errors.clear();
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
  public void reject(RuntimeException failure) {
    reject(String.valueOf(failure.getMessage()));
  }

  public void reject(String reason) {
    if (errors.size() < MAX_ERRORS) {
      errors.add(depth < 0 ? ofRecord(reason) : ofField(reason));
    }
  }

  /**
   * Keeps the values of these columns out of the reasons, and any part of a record that cannot be
   * read.
   */
  public void mask(StructType columns) {
    sensitive = new FieldNameMatcher(columns);
  }

  private String ofRecord(String reason) {
    return sensitive == null ? reason : reason.replaceFirst(QUOTED, ": " + Redaction.MASK + "$1");
  }

  /**
   * The rest of a reason can be computed from the value, and the rest of a path can be a map's key.
   */
  private String ofField(String reason) {
    String field = Objects.toString(names[0], "");
    return sensitive != null && sensitive.match(field).ordinal() >= 0
        ? field + ": " + Redaction.MASK + " does not fit its column."
        : path() + ": " + reason;
  }

  /**
   * Keeps the present value, which no column takes, with the type that its writer's schema gives
   * it, if any.
   */
  public void unknown(String json, @Nullable DataType written) {
    if (newFields != null) {
      notice(written != null ? written : NewField.typeOf(json));
    }
    unnamed(json);
  }

  /** Keeps the present value, which has only a number for a name, and so makes no column. */
  public void unnamed(String json) {
    if (unknown.put(path(), json) != null) {
      reject("the field is given twice.");
    }
  }

  /**
   * Keeps a field that the source has already reported as unknown, with the source's text for it.
   */
  public void passOn(@Nullable String text) {
    notice(DataTypes.StringType);
    if (!unknown.containsKey(path())) {
      unknown.put(path(), text);
    }
  }

  /** Notes that the present value could fill a new column of this type. */
  public void notice(@Nullable DataType type) {
    if (newFields != null && type != null) {
      newFields.add(
          new NewField(
              Arrays.stream(names, 0, depth + 1).map(name -> name == null ? "" : name).toList(),
              type));
    }
  }

  public boolean hasUnknown() {
    return !unknown.isEmpty();
  }

  public boolean isUnknown(String path) {
    return unknown.containsKey(path);
  }

  public boolean isRejected() {
    return !errors.isEmpty();
  }

  public String firstError() {
    return errors.get(0);
  }

  /** The errors as an ARRAY of STRING, or null. */
  public @Nullable Object errors() {
    return errors.isEmpty() ? null : CatalystValues.strings(errors);
  }

  /** The unknown fields as a MAP of STRING to STRING, or null. */
  public @Nullable Object unknownFields() {
    return unknown.isEmpty()
        ? null
        : CatalystValues.map(
            CatalystValues.strings(unknown.keySet()), CatalystValues.strings(unknown.values()));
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
