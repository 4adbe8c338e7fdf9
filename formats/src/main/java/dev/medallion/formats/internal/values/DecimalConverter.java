package dev.medallion.formats.internal.values;

import java.math.BigDecimal;
import java.math.RoundingMode;
import org.apache.spark.sql.types.Decimal;
import org.apache.spark.sql.types.DecimalType;
import org.jspecify.annotations.Nullable;

/** DECIMAL. Digits past the scale are refused, unless they are the noise of binary arithmetic. */
final class DecimalConverter extends NumericConverter {
  private static final int NOISE_ULPS = 4;
  private static final int NOISE_GAP = 6;

  private final int precision;
  private final int scale;

  /** By the scale of an input: what its digits are multiplied by, and what they must stay below. */
  private final long[] factors;

  private final long[] bounds;

  DecimalConverter(DecimalType type, ParseOptions options) {
    super(type, options);
    precision = type.precision();
    scale = type.scale();
    int room = Math.min(precision, LONG_DIGITS);
    factors = new long[scale <= room ? scale + 1 : 0];
    bounds = new long[factors.length];
    for (int given = 0; given < factors.length; given++) {
      factors[given] = powerOfTen(scale - given);
      bounds[given] = powerOfTen(room - scale + given);
    }
  }

  @Override
  @Nullable Object scaled(long digits, int given) {
    return given < factors.length && digits < bounds[given] && digits > -bounds[given]
        ? Decimal.createUnsafe(digits * factors[given], precision, scale)
        : null;
  }

  @Override
  public Object unscaled(long digits, int given) {
    Object value = scaled(digits, given);
    return value != null ? value : super.unscaled(digits, given);
  }

  @Override
  public Object decimal(BigDecimal value) {
    BigDecimal fitted = value.setScale(scale, RoundingMode.HALF_UP);
    if (fitted.precision() > precision) {
      throw outOfRange(value);
    }
    if (fitted.compareTo(value) != 0
        && options.extraDigits() == ParseOptions.ExtraDigits.REJECT
        && !isNoise(value, fitted)) {
      throw new ValueConversionException(
          value,
          "has more decimal places than "
              + type.sql()
              + " holds. Widen the type, or set extra-digits = round.");
    }
    return Decimal.apply(fitted, precision, scale);
  }

  /**
   * Noise lies in the last bits of a double, and far below the column's last place. The second test
   * keeps the real last digit of a long number from passing for noise.
   */
  private boolean isNoise(BigDecimal value, BigDecimal fitted) {
    BigDecimal error = value.subtract(fitted).abs();
    return fitted.signum() != 0
        && error.doubleValue() <= NOISE_ULPS * Math.ulp(value.doubleValue())
        && error.compareTo(BigDecimal.ONE.movePointLeft(scale + NOISE_GAP)) < 0;
  }
}
