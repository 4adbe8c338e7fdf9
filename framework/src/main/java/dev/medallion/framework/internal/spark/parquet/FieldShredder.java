package dev.medallion.framework.internal.spark.parquet;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.SpecializedGetters;
import org.apache.spark.sql.catalyst.util.ArrayData;
import org.apache.spark.sql.catalyst.util.MapData;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.Decimal;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Takes one field of Spark's unsafe rows apart into its leaf columns, with their levels. */
final class FieldShredder {
  private enum Kind {
    BOOLEAN,
    BYTE,
    SHORT,
    INT,
    LONG,
    SMALL_DECIMAL,
    LARGE_DECIMAL,
    BYTES,
    STRUCT,
    ARRAY,
    MAP
  }

  private final DataType type;
  private final Kind kind;
  private final int defined;
  private final int repeated;
  private final FieldShredder[] parts;
  private final ColumnChunk[] leaves;

  /**
   * @param defined the definition level of a value that is not null
   * @param repeated how many arrays and maps the field is within
   * @param columns gives up the field's leaves, in Parquet's order
   */
  FieldShredder(DataType type, int defined, int repeated, Iterator<ColumnChunk> columns) {
    this.type = type;
    this.kind = kindOf(type).orElseThrow();
    this.defined = defined;
    this.repeated = repeated;
    List<FieldShredder> within = new ArrayList<>();
    if (type instanceof StructType struct) {
      Arrays.stream(struct.fields())
          .forEach(
              field ->
                  within.add(new FieldShredder(field.dataType(), defined + 1, repeated, columns)));
    } else if (type instanceof ArrayType array) {
      within.add(new FieldShredder(array.elementType(), defined + 2, repeated + 1, columns));
    } else if (type instanceof MapType map) {
      within.add(new FieldShredder(map.keyType(), defined + 1, repeated + 1, columns));
      within.add(new FieldShredder(map.valueType(), defined + 2, repeated + 1, columns));
    }
    this.parts = within.toArray(FieldShredder[]::new);
    this.leaves =
        within.isEmpty()
            ? new ColumnChunk[] {columns.next()}
            : within.stream()
                .flatMap(part -> Arrays.stream(part.leaves))
                .toArray(ColumnChunk[]::new);
  }

  static boolean supports(DataType type) {
    if (type instanceof StructType struct) {
      return struct.size() > 0
          && Arrays.stream(struct.fields()).allMatch(field -> supports(field.dataType()));
    }
    if (type instanceof MapType map) {
      return supports(map.keyType()) && supports(map.valueType());
    }
    return type instanceof ArrayType array
        ? supports(array.elementType())
        : kindOf(type).isPresent();
  }

  ColumnChunk[] leaves() {
    return leaves;
  }

  /**
   * Unsafe rows keep floats as their bits, short decimals as longs, and bytes as they keep text.
   */
  void write(SpecializedGetters from, int index, int repetition) {
    if (from.isNullAt(index)) {
      addNulls(repetition, defined - 1);
      return;
    }
    switch (kind) {
      case BYTES -> leaves[0].next(repetition).addText(from.getUTF8String(index));
      case LONG -> leaves[0].next(repetition).addLong(from.getLong(index));
      case INT -> leaves[0].next(repetition).addInt(from.getInt(index));
      case SMALL_DECIMAL -> leaves[0].next(repetition).addInt((int) from.getLong(index));
      case SHORT -> leaves[0].next(repetition).addInt(from.getShort(index));
      case BYTE -> leaves[0].next(repetition).addInt(from.getByte(index));
      case BOOLEAN -> leaves[0].next(repetition).addByte(from.getBoolean(index) ? 1 : 0);
      case LARGE_DECIMAL -> writeLargeDecimal(from, index, repetition);
      case STRUCT -> writeFields(from.getStruct(index, parts.length), repetition);
      case ARRAY -> writeElements(from.getArray(index), null, repetition);
      case MAP -> {
        MapData map = from.getMap(index);
        writeElements(map.keyArray(), map.valueArray(), repetition);
      }
    }
  }

  private void writeFields(InternalRow struct, int repetition) {
    for (int field = 0; field < parts.length; field++) {
      parts[field].write(struct, field, repetition);
    }
  }

  private void writeElements(ArrayData elements, @Nullable ArrayData mapValues, int repetition) {
    if (elements.numElements() == 0) {
      addNulls(repetition, defined);
    }
    for (int element = 0; element < elements.numElements(); element++) {
      int level = element == 0 ? repetition : repeated + 1;
      parts[0].write(elements, element, level);
      if (mapValues != null) {
        parts[1].write(mapValues, element, level);
      }
    }
  }

  private void writeLargeDecimal(SpecializedGetters from, int index, int repetition) {
    DecimalType decimal = (DecimalType) type;
    byte[] digits =
        from.getDecimal(index, decimal.precision(), decimal.scale())
            .toJavaBigDecimal()
            .unscaledValue()
            .toByteArray();
    ByteArrayBuilder out = leaves[0].next(repetition);
    for (int padding = digits.length; padding < leaves[0].width(); padding++) {
      out.addByte(digits[0] < 0 ? -1 : 0);
    }
    out.add(digits, 0, digits.length);
  }

  private void addNulls(int repetition, int definition) {
    for (ColumnChunk leaf : leaves) {
      leaf.addNull(repetition, definition);
    }
  }

  private static Optional<Kind> kindOf(DataType type) {
    if (type instanceof DecimalType decimal) {
      return Optional.of(
          decimal.precision() <= Decimal.MAX_INT_DIGITS()
              ? Kind.SMALL_DECIMAL
              : decimal.precision() <= Decimal.MAX_LONG_DIGITS() ? Kind.LONG : Kind.LARGE_DECIMAL);
    }
    return Optional.ofNullable(
        switch (type.typeName()) {
          case "boolean" -> Kind.BOOLEAN;
          case "byte" -> Kind.BYTE;
          case "short" -> Kind.SHORT;
          case "integer", "date", "float" -> Kind.INT;
          case "long", "timestamp", "timestamp_ntz", "double" -> Kind.LONG;
          case "string", "binary" -> Kind.BYTES;
          case "struct" -> Kind.STRUCT;
          case "array" -> Kind.ARRAY;
          case "map" -> Kind.MAP;
          default -> null;
        });
  }
}
