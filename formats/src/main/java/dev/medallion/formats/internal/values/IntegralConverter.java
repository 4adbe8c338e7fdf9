package dev.medallion.formats.internal.values;

import java.math.BigDecimal;
import org.apache.spark.sql.types.DataType;
import org.jspecify.annotations.Nullable;

/** TINYINT, SMALLINT, INT and BIGINT. */
final class IntegralConverter extends NumericConverter {
  private final int bytes;

  IntegralConverter(DataType type, ParseOptions options) {
    super(type, options);
    bytes = type.defaultSize();
  }

  @Override
  @Nullable Object scaled(long digits, int scale) {
    if (scale != 0) {
      return null;
    }
    return switch (bytes) {
      case Long.BYTES -> Long.valueOf(digits);
      case Integer.BYTES -> (int) digits == digits ? Integer.valueOf((int) digits) : null;
      case Short.BYTES -> (short) digits == digits ? Short.valueOf((short) digits) : null;
      default -> (byte) digits == digits ? Byte.valueOf((byte) digits) : null;
    };
  }

  @Override
  public Object decimal(BigDecimal value) {
    if (value.scale() > 0 && value.stripTrailingZeros().scale() > 0) {
      throw new ValueConversionException(
          value, "has a fraction, which " + type.sql() + " cannot hold.");
    }
    Object result;
    try {
      result = scaled(value.longValueExact(), 0);
    } catch (ArithmeticException e) {
      throw outOfRange(value);
    }
    if (result == null) {
      throw outOfRange(value);
    }
    return result;
  }
}
