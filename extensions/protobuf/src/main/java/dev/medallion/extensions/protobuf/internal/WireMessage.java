package dev.medallion.extensions.protobuf.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.EnumValueDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Descriptors.OneofDescriptor;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * One parsed message. A value is a {@code Boolean}, {@code Long}, {@code BigDecimal}, {@code
 * Float}, {@code Double}, {@code String}, {@code byte[]}, {@link Constant}, message, {@code List}
 * or {@code Map}.
 */
final class WireMessage {
  /** A value of an enum; it has no name where the writer's schema lacks it. */
  record Constant(int number, @Nullable String name) {}

  private final Descriptor type;
  private final @Nullable Object[] values;
  private Map<Integer, List<Object>> unknown = Map.of();
  private @Nullable BitSet unfit;

  WireMessage(Descriptor type, int fields) {
    this.type = type;
    this.values = new Object[fields];
  }

  Descriptor type() {
    return type;
  }

  /** The value that the record holds, if any. */
  @Nullable Object written(FieldDescriptor field) {
    return values[field.getIndex()];
  }

  /** Notes that a field holds, at any depth, a value that has rejected the record. */
  void markUnfit(FieldDescriptor field) {
    if (unfit == null) {
      unfit = new BitSet();
    }
    unfit.set(field.getIndex());
  }

  /** The field's value; null where it is unfit, or unset in a way that differs from a default. */
  @Nullable Object get(FieldDescriptor field) {
    if (unfit != null && unfit.get(field.getIndex())) {
      return null;
    }
    boolean hasDefault = field.hasDefaultValue() && field.getContainingOneof() == null;
    return written(field) == null && field.hasPresence() && !hasDefault ? null : orDefault(field);
  }

  /** The value of the field with this number, or its type's default. */
  Object orDefault(int number) {
    return orDefault(type.findFieldByNumber(number));
  }

  private Object orDefault(FieldDescriptor field) {
    Object value = written(field);
    if (value != null) {
      return value;
    } else if (field.isRepeated()) {
      return ProtobufTypes.isMap(field) ? Map.of() : List.of();
    }
    return switch (field.getType()) {
      case MESSAGE, GROUP ->
          new WireMessage(field.getMessageType(), field.getMessageType().getFields().size());
      case ENUM -> constant(field, ((EnumValueDescriptor) field.getDefaultValue()).getNumber());
      case BYTES -> ((ByteString) field.getDefaultValue()).toByteArray();
      case INT32, SINT32, SFIXED32 -> Long.valueOf((int) field.getDefaultValue());
      case UINT32, FIXED32 -> Long.valueOf(Integer.toUnsignedLong((int) field.getDefaultValue()));
      case UINT64, FIXED64 -> unsigned((long) field.getDefaultValue());
      default -> field.getDefaultValue();
    };
  }

  /** Sets a field, and so unsets the other members of its oneof. */
  void set(FieldDescriptor field, @Nullable Object value) {
    OneofDescriptor choice = field.getContainingOneof();
    for (int index = 0; choice != null && index < choice.getFieldCount(); index++) {
      values[choice.getField(index).getIndex()] = null;
    }
    values[field.getIndex()] = value;
  }

  /** The values of the fields that its schema lacks, by number. */
  Map<Integer, List<Object>> unknown() {
    return unknown;
  }

  void addUnknown(int number, Object value) {
    if (unknown.isEmpty()) {
      unknown = new TreeMap<>();
    }
    unknown.computeIfAbsent(number, unused -> new ArrayList<>()).add(value);
  }

  boolean hasOnlyUnknown() {
    return !unknown.isEmpty() && Arrays.stream(values).allMatch(Objects::isNull);
  }

  static Constant constant(FieldDescriptor field, int number) {
    EnumValueDescriptor known = field.getEnumType().findValueByNumber(number);
    return new Constant(number, known == null ? null : known.getName());
  }

  static Object unsigned(long bits) {
    return bits >= 0 ? Long.valueOf(bits) : new BigDecimal(Long.toUnsignedString(bits));
  }
}
