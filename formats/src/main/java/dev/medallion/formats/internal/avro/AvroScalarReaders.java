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
      Schema schema, DataType type, ParseOptions options, TypeConverterFactory converters) {
    ScalarConverter converter = ScalarConverter.of(type, options);
    return switch (schema.getType()) {
      case BOOLEAN -> (in, report) -> converter.fromBoolean(in.readBoolean());
      case FLOAT -> (in, report) -> converter.fromFloat(in.readFloat());
      case DOUBLE -> (in, report) -> converter.fromDouble(in.readDouble());
      case INT, LONG -> whole(schema, type, converter);
      case STRING -> {
        TypeConverter text = converters.between(DataTypes.StringType, type);
        yield (in, report) -> text.apply(in.readString(), report);
      }
      case ENUM -> (in, report) -> converter.text(in.readSymbol(schema));
      case RECORD -> (in, report) -> converter.decimal(variableScale(schema, in));
      default -> bytes(schema, type, converter);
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

  private static AvroValueReader whole(Schema schema, DataType type, ScalarConverter converter) {
    TemporalLogicalType count = AvroTypes.timeCount(schema).orElse(null);
    if (count != null && !AvroTypes.connectName(schema).isEmpty()) {
      // Debezium's counts may stand for infinity.
      return (in, report) -> count.read(in.readLong(), converter);
    }
    if (schema.getType() == Schema.Type.INT) {
      if (type instanceof IntegerType
          || (count == TemporalLogicalType.DAYS && type instanceof DateType)) {
        return (in, report) -> in.readInt();
      }
      return count == null
          ? (in, report) -> converter.fromLong(in.readInt())
          : (in, report) -> count.read(in.readInt(), converter);
    }
    if (type instanceof LongType
        || ((count == TemporalLogicalType.INSTANT_MICROS
                || count == TemporalLogicalType.LOCAL_MICROS)
            && type.equals(count.type()))) {
      return (in, report) -> in.readLong();
    }
    return count == null
        ? (in, report) -> converter.fromLong(in.readLong())
        : (in, report) -> count.read(in.readLong(), converter);
  }

  private static AvroValueReader bytes(Schema schema, DataType type, ScalarConverter converter) {
    LogicalTypes.Decimal decimal = AvroTypes.decimal(schema).orElse(null);
    if (decimal == null || type instanceof BinaryType) {
      return AvroTypes.isUuid(schema) && type instanceof StringType
          ? (in, report) -> converter.text(uuid(in.readBytes(in.readLength(schema))))
          : (in, report) -> converter.bytes(in.readBytes(in.readLength(schema)));
    }
    int scale = decimal.getScale();
    return (in, report) -> {
      int length = in.readLength(schema);
      return length > 0 && length <= Long.BYTES && scale <= LONG_DIGITS
          ? converter.unscaled(in.readUnscaled(length), scale)
          : converter.decimal(BinaryDecimals.decimal(in.readBytes(length), scale));
    };
  }
}
