package dev.medallion.formats;

import dev.medallion.internal.Schemas;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.util.ArrayBasedMapData;
import org.apache.spark.sql.catalyst.util.ArrayData;
import org.apache.spark.sql.catalyst.util.GenericArrayData;
import org.apache.spark.sql.catalyst.util.MapData;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.Decimal;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.unsafe.types.UTF8String;

/**
 * Generates values of any type, in Spark's internal form, with many at the edges of their range.
 */
final class RandomRows {
  static final StructType EVERY_TYPE =
      Schemas.parse(
          """
          flag BOOLEAN, tiny TINYINT, small SMALLINT, whole INT, big BIGINT, single FLOAT, wide DOUBLE,
          money DECIMAL(10,2), exact DECIMAL(38,19), `Some text` STRING, bytes BINARY, day DATE, at TIMESTAMP,
          wall TIMESTAMP_NTZ, items ARRAY<STRUCT<n: INT, tags: ARRAY<STRING>>>, by_text MAP<STRING, DOUBLE>,
          by_time MAP<TIMESTAMP, INT>, by_bytes MAP<BINARY, INT>, by_struct MAP<STRUCT<a: INT>, BOOLEAN>""");

  private static final int[] CHARACTERS = "a Z,;\"'\\/\n\r\t\0é€\u2028😀1.".codePoints().toArray();
  private static final long YEARS_20000 = 631_000_000_000_000_000L;

  private final Random random;

  RandomRows(long seed) {
    random = new Random(seed);
  }

  InternalRow row(StructType type) {
    return new GenericInternalRow(
        Arrays.stream(type.fields()).map(field -> nullable(field.dataType())).toArray());
  }

  /** The value as plain lists and texts, which compare by content. */
  static Object plain(Object value, DataType type) {
    if (value == null) {
      return null;
    } else if (type instanceof StructType struct) {
      return IntStream.range(0, struct.size())
          .mapToObj(
              index ->
                  plain(
                      ((InternalRow) value).get(index, struct.fields()[index].dataType()),
                      struct.fields()[index].dataType()))
          .toList();
    } else if (type instanceof ArrayType array) {
      return Arrays.stream(((ArrayData) value).array())
          .map(item -> plain(item, array.elementType()))
          .toList();
    } else if (type instanceof MapType map) {
      return List.of(
          plain(((MapData) value).keyArray(), DataTypes.createArrayType(map.keyType())),
          plain(((MapData) value).valueArray(), DataTypes.createArrayType(map.valueType())));
    }
    return value instanceof byte[] bytes
        ? HexFormat.of().formatHex(bytes)
        : value.getClass().getSimpleName() + " " + value;
  }

  private Object nullable(DataType type) {
    return random.nextInt(8) == 0 ? null : value(type);
  }

  private Object value(DataType type) {
    if (type instanceof StructType struct) {
      return row(struct);
    } else if (type instanceof ArrayType array) {
      return new GenericArrayData(
          Stream.generate(() -> nullable(array.elementType())).limit(random.nextInt(3)).toArray());
    } else if (type instanceof MapType map) {
      return new ArrayBasedMapData(
          new GenericArrayData(new Object[] {value(map.keyType())}),
          new GenericArrayData(new Object[] {nullable(map.valueType())}));
    } else if (type instanceof DecimalType decimal) {
      BigInteger digits =
          new BigInteger(random.nextInt(130), random).mod(BigInteger.TEN.pow(decimal.precision()));
      return Decimal.apply(
          new BigDecimal(random.nextBoolean() ? digits : digits.negate(), decimal.scale()),
          decimal.precision(),
          decimal.scale());
    }
    long bits = random.nextLong() >> (random.nextBoolean() ? 0 : random.nextInt(Long.SIZE));
    return switch (type.typeName()) {
      case "boolean" -> random.nextBoolean();
      case "byte" -> (byte) bits;
      case "short" -> (short) bits;
      case "integer" -> (int) bits;
      case "long" -> bits;
      case "float" ->
          random.nextBoolean() ? Float.intBitsToFloat((int) bits) : (int) bits % 100_000 / 100f;
      case "double" -> random.nextBoolean() ? Double.longBitsToDouble(bits) : (int) bits / 100.0;
      case "string" ->
          UTF8String.fromString(
              random
                  .ints(random.nextInt(6), 0, CHARACTERS.length)
                  .mapToObj(index -> Character.toString(CHARACTERS[index]))
                  .collect(Collectors.joining()));
      case "binary" -> Arrays.copyOf(BigInteger.valueOf(bits).toByteArray(), random.nextInt(6));
      case "date" -> (int) (bits % 4_000_000);
      default -> bits % YEARS_20000;
    };
  }
}
