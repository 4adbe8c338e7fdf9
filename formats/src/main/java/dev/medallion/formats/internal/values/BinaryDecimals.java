package dev.medallion.formats.internal.values;

import java.math.BigDecimal;
import java.math.BigInteger;

/** Decimals as Avro and Kafka Connect write them: digits in two's complement, and a scale. */
public final class BinaryDecimals {
  /** The name of Debezium's struct of a {@code scale} and a {@code value}. */
  public static final String VARIABLE_SCALE = "io.debezium.data.VariableScaleDecimal";

  private static final int MAX_BYTES = 450;
  private static final int MAX_SCALE = 1100;

  private BinaryDecimals() {}

  public static BigDecimal decimal(byte[] digits, long scale) {
    if (digits.length == 0
        || digits.length > MAX_BYTES
        || scale > MAX_SCALE
        || scale < -MAX_SCALE) {
      throw new ValueConversionException(
          ScalarConverter.hex(digits),
          "at scale " + scale + " is not a decimal that any column holds.");
    }
    return new BigDecimal(new BigInteger(digits), (int) scale);
  }
}
