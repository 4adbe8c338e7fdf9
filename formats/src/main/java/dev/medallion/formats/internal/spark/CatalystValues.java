package dev.medallion.formats.internal.spark;

import java.io.IOException;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.Collection;
import org.apache.spark.SparkRuntimeException;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.expressions.SpecializedGetters;
import org.apache.spark.sql.catalyst.expressions.UnsafeArrayData;
import org.apache.spark.sql.catalyst.util.ArrayBasedMapData;
import org.apache.spark.sql.catalyst.util.ArrayData;
import org.apache.spark.sql.catalyst.util.DateTimeUtils;
import org.apache.spark.sql.catalyst.util.GenericArrayData;
import org.apache.spark.sql.catalyst.util.MapData;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.types.variant.Variant;
import org.apache.spark.types.variant.VariantBuilder;
import org.apache.spark.types.variant.VariantSizeLimitException;
import org.apache.spark.unsafe.types.UTF8String;
import org.apache.spark.unsafe.types.VariantVal;
import org.jspecify.annotations.Nullable;

/**
 * Builds and reads values in Catalyst's internal representation, which decoders produce directly to
 * avoid Spark's row converters. The rest of the module passes such values as {@code Object}.
 */
public final class CatalystValues {
  private static final Object[] NO_ELEMENTS = {};

  private CatalystValues() {}

  /** A struct that is backed by {@code fields}. */
  public static Object row(@Nullable Object[] fields) {
    return new GenericInternalRow(fields);
  }

  public static Object array(@Nullable Object[] elements) {
    return new GenericArrayData(elements);
  }

  public static Object array(long[] elements) {
    return UnsafeArrayData.fromPrimitiveArray(elements);
  }

  public static Object strings(Collection<? extends @Nullable String> texts) {
    Object[] elements = texts.toArray();
    Arrays.setAll(elements, index -> UTF8String.fromString((String) elements[index]));
    return array(elements);
  }

  /** A map of two arrays of the same size. */
  public static Object map(Object keys, Object values) {
    return new ArrayBasedMapData((ArrayData) keys, (ArrayData) values);
  }

  public static Object string(String text) {
    return UTF8String.fromString(text);
  }

  /** A string that shares the bytes, which must be valid UTF-8. */
  public static Object string(byte[] utf8, int start, int length) {
    return UTF8String.fromBytes(utf8, start, length);
  }

  /** Null if the JSON is too large for a variant, or has a key twice. */
  public static @Nullable Object variant(String json) {
    try {
      Variant variant = VariantBuilder.parseJson(json, false);
      return new VariantVal(variant.getValue(), variant.getMetadata());
    } catch (IOException | SparkRuntimeException | VariantSizeLimitException e) {
      return null;
    }
  }

  /** A field of a struct, or an element of an array. */
  public static @Nullable Object get(Object container, int index, DataType type) {
    SpecializedGetters values = (SpecializedGetters) container;
    return values.isNullAt(index) ? null : values.get(index, type);
  }

  public static int size(Object array) {
    return ((ArrayData) array).numElements();
  }

  public static Object keys(Object map) {
    return ((MapData) map).keyArray();
  }

  public static Object values(Object map) {
    return ((MapData) map).valueArray();
  }

  /**
   * The elements of an array or the keys of a map that this class built; none for any other value.
   */
  public static @Nullable Object[] elements(@Nullable Object value) {
    return (value instanceof MapData map ? map.keyArray() : value) instanceof GenericArrayData array
        ? array.array()
        : NO_ELEMENTS;
  }

  public static byte[] utf8(Object string) {
    return ((UTF8String) string).getBytes();
  }

  /**
   * Copies a string into {@code target} and returns its length; -1 if it is longer or not ASCII.
   */
  public static int copyAscii(Object string, char[] target) {
    UTF8String text = (UTF8String) string;
    int length = text.numBytes();
    for (int index = 0; index < length; index++) {
      byte next = text.getByte(index);
      if (next < 0 || length > target.length) {
        return -1;
      }
      target[index] = (char) next;
    }
    return length;
  }

  public static String variantJson(Object variant) {
    return ((VariantVal) variant).toJson(ZoneOffset.UTC);
  }

  public static Instant instant(long micros) {
    return DateTimeUtils.microsToInstant(micros);
  }

  public static LocalDateTime localDateTime(long micros) {
    return DateTimeUtils.microsToLocalDateTime(micros);
  }
}
