package dev.medallion.formats.internal.avro;

import static dev.medallion.formats.internal.values.ValueConversionException.unquoted;

import dev.medallion.formats.internal.values.TemporalLogicalType;
import dev.medallion.formats.internal.values.Utf8Validator;
import dev.medallion.formats.internal.values.ValueConversionException;
import java.io.IOException;
import java.util.Arrays;
import java.util.HexFormat;
import org.apache.avro.Schema;
import org.apache.avro.io.BinaryEncoder;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.Decimal;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.NumericType;

/** Writers of Avro's single values. */
final class AvroLeaves {
  /** Throws a {@link ValueConversionException} for a value that the schema cannot hold. */
  interface Leaf {
    void write(Object value, BinaryEncoder out) throws IOException;
  }

  private AvroLeaves() {}

  /** The type that a column is converted to before it is written. */
  static DataType typeFor(DataType column, Schema schema) {
    if (schema.getType() == Schema.Type.STRING) {
      return DataTypes.StringType;
    }
    if (column instanceof NumericType && AvroTypes.timeCount(schema).isPresent()) {
      return schema.getType() == Schema.Type.INT ? DataTypes.IntegerType : DataTypes.LongType;
    }
    return AvroTypes.decimal(schema)
        .<DataType>map(
            decimal ->
                DataTypes.createDecimalType(
                    Math.min(decimal.getPrecision(), DecimalType.MAX_PRECISION()),
                    Math.min(decimal.getScale(), DecimalType.MAX_SCALE())))
        .orElseGet(() -> AvroTypes.toSpark(schema));
  }

  static Leaf writer(DataType type, Schema schema) {
    return switch (schema.getType()) {
      case BOOLEAN -> (value, out) -> out.writeBoolean((boolean) value);
      case FLOAT -> (value, out) -> out.writeFloat((float) value);
      case DOUBLE -> (value, out) -> out.writeDouble((double) value);
      case INT, LONG -> {
        TemporalLogicalType count =
            type instanceof NumericType ? null : AvroTypes.timeCount(schema).orElse(null);
        yield (value, out) ->
            out.writeLong(count == null ? ((Number) value).longValue() : count.count(value));
      }
      case STRING -> (value, out) -> out.writeBytes(Utf8Validator.checked(value));
      case ENUM ->
          (value, out) -> {
            if (!schema.hasEnumSymbol(value.toString())) {
              throw new ValueConversionException(
                  value.toString(), "is not among the symbols " + schema.getEnumSymbols() + ".");
            }
            out.writeEnum(schema.getEnumOrdinal(value.toString()));
          };
      case BYTES -> (value, out) -> out.writeBytes(bytes(value, schema));
      default -> (value, out) -> out.writeFixed(fixed(value, schema));
    };
  }

  private static byte[] bytes(Object value, Schema schema) {
    if (value instanceof Decimal decimal) {
      return decimal
          .toJavaBigDecimal()
          .setScale(AvroTypes.decimal(schema).orElseThrow().getScale())
          .unscaledValue()
          .toByteArray();
    }
    if (value instanceof byte[] bytes) {
      return bytes;
    }
    String text = value.toString();
    if (!text.matches("\\p{XDigit}{8}(-\\p{XDigit}{4}){3}-\\p{XDigit}{12}")) {
      throw new ValueConversionException(text, "is not a UUID.");
    }
    return HexFormat.of().parseHex(text.replace("-", ""));
  }

  private static byte[] fixed(Object value, Schema schema) {
    byte[] bytes = bytes(value, schema);
    byte[] fixed = new byte[schema.getFixedSize()];
    if (bytes.length > fixed.length
        || (bytes.length < fixed.length && !(value instanceof Decimal))) {
      throw new ValueConversionException(
          unquoted("A value of " + bytes.length + " bytes"),
          "does not fit a fixed of " + fixed.length + ".");
    }
    Arrays.fill(fixed, bytes.length > 0 && bytes[0] < 0 ? (byte) -1 : 0);
    System.arraycopy(bytes, 0, fixed, fixed.length - bytes.length, bytes.length);
    return fixed;
  }
}
