package dev.medallion.formats.internal.avro;

import dev.medallion.formats.internal.columns.TypeConverter;
import dev.medallion.formats.internal.columns.TypeConverterFactory;
import dev.medallion.formats.internal.values.BinaryDecimals;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.formats.internal.values.ScalarConverter;
import dev.medallion.formats.internal.values.TemporalLogicalType;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.util.UUID;
import org.apache.avro.LogicalTypes;
import org.apache.avro.Schema;
import org.apache.spark.sql.types.BinaryType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DateType;
import org.apache.spark.sql.types.IntegerType;
import org.apache.spark.sql.types.LongType;
import org.apache.spark.sql.types.StringType;

/** Readers of Avro's single values. Where the types agree, nothing is converted. */
final class AvroScalarReaders {
  private static final int LONG_DIGITS = 18;

  private AvroScalarReaders() {}

  static boolean isScalar(Schema schema) {
    return switch (schema.getType()) {
      case RECORD -> AvroTypes.isVariableScale(schema);
      case ARRAY, MAP, UNION, NULL -> false;
      default -> true;
    };
  }

  static AvroValueReader reader(
      Schema schema, DataType type, ParseOptions spelling, TypeConverterFactory conversions) {
    ScalarConverter scalar = ScalarConverter.of(type, spelling);
    return switch (schema.getType()) {
      case BOOLEAN -> (in, findings) -> scalar.flag(in.readBoolean());
      case FLOAT -> (in, findings) -> scalar.float32(in.readFloat());
      case DOUBLE -> (in, findings) -> scalar.float64(in.readDouble());
      case INT, LONG -> whole(schema, type, scalar);
      case STRING -> {
        TypeConverter text = conversions.between(DataTypes.StringType, type);
        yield (in, findings) -> text.apply(in.readString(), findings);
      }
      case ENUM -> (in, findings) -> scalar.text(in.readSymbol(schema));
      case RECORD -> (in, findings) -> scalar.decimal(variableScale(schema, in));
      default -> bytes(schema, type, scalar);
    };
  }

  static BigDecimal variableScale(Schema schema, AvroInput in) {
    int scale = in.readInt();
    return BinaryDecimals.decimal(in.readBytes(in.readLength(schema)), scale);
  }

  static String uuid(byte[] bytes) {
    ByteBuffer halves = ByteBuffer.wrap(bytes);
    return new UUID(halves.getLong(), halves.getLong()).toString();
  }

  private static AvroValueReader whole(Schema schema, DataType type, ScalarConverter scalar) {
    TemporalLogicalType count = AvroTypes.timeCount(schema).orElse(null);
    if (schema.getType() == Schema.Type.INT) {
      if (type instanceof IntegerType
          || (count == TemporalLogicalType.DAYS && type instanceof DateType)) {
        return (in, findings) -> in.readInt();
      }
      return count == null
          ? (in, findings) -> scalar.whole(in.readInt())
          : (in, findings) -> count.read(in.readInt(), scalar);
    }
    if (type instanceof LongType
        || ((count == TemporalLogicalType.INSTANT_MICROS
                || count == TemporalLogicalType.LOCAL_MICROS)
            && type.equals(count.type()))) {
      return (in, findings) -> in.readLong();
    }
    return count == null
        ? (in, findings) -> scalar.whole(in.readLong())
        : (in, findings) -> count.read(in.readLong(), scalar);
  }

  private static AvroValueReader bytes(Schema schema, DataType type, ScalarConverter scalar) {
    LogicalTypes.Decimal decimal = AvroTypes.decimal(schema).orElse(null);
    if (decimal == null || type instanceof BinaryType) {
      return AvroTypes.isUuid(schema) && type instanceof StringType
          ? (in, findings) -> scalar.text(uuid(in.readBytes(in.readLength(schema))))
          : (in, findings) -> scalar.bytes(in.readBytes(in.readLength(schema)));
    }
    int scale = decimal.getScale();
    return (in, findings) -> {
      int length = in.readLength(schema);
      return length > 0 && length <= Long.BYTES && scale <= LONG_DIGITS
          ? scalar.unscaled(in.readUnscaled(length), scale)
          : scalar.decimal(BinaryDecimals.decimal(in.readBytes(length), scale));
    };
  }
}
