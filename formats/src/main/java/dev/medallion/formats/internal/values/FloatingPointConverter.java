package dev.medallion.formats.internal.values;

import com.fasterxml.jackson.core.io.NumberOutput;
import java.math.BigDecimal;
import java.math.MathContext;
import java.util.Locale;
import java.util.stream.IntStream;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.FloatType;
import org.jspecify.annotations.Nullable;

/** FLOAT and DOUBLE. A written fraction takes the nearest value; a whole number must survive. */
final class FloatingPointConverter extends NumericConverter {
  private static final double[] POWERS =
      IntStream.rangeClosed(0, LONG_DIGITS)
          .mapToDouble(exponent -> (double) powerOfTen(exponent))
          .toArray();
  private static final int EXACT_FLOAT_POWERS = 10;

  private final boolean single;

  FloatingPointConverter(DataType type, ParseOptions options) {
    super(type, options);
    single = type instanceof FloatType;
  }

  /** Dividing one exact number by another rounds correctly. */
  @Override
  @Nullable Object scaled(long digits, int scale) {
    long exact = single ? 1L << 24 : 1L << 53;
    if (digits > exact || digits < -exact || (single && scale > EXACT_FLOAT_POWERS)) {
      return null;
    }
    return single
        ? (Object) ((float) digits / (float) POWERS[scale])
        : (Object) ((double) digits / POWERS[scale]);
  }

  @Override
  Object parse(String text) {
    return switch (text.toLowerCase(Locale.ROOT)) {
      case "nan" -> fromDouble(Double.NaN);
      case "inf", "+inf", "infinity", "+infinity", "positive_infinity" ->
          fromDouble(Double.POSITIVE_INFINITY);
      case "-inf", "-infinity", "negative_infinity" -> fromDouble(Double.NEGATIVE_INFINITY);
      default -> super.parse(text);
    };
  }

  @Override
  Object unusualLiteral(String literal) {
    BigDecimal value = NumberParser.exact(literal);
    if (value.signum() == 0) {
      return fromDouble(literal.startsWith("-") ? -0.0 : 0.0);
    }
    return literal.chars().allMatch(next -> next == '-' || Character.isDigit(next))
        ? decimal(value)
        : nearest(value);
  }

  @Override
  public Object decimal(BigDecimal value) {
    Number nearest = nearest(value);
    BigDecimal written = value.stripTrailingZeros();
    if (new BigDecimal(nearest.doubleValue())
            .round(new MathContext(written.precision()))
            .compareTo(written)
        != 0) {
      throw tooPrecise(value);
    }
    return nearest;
  }

  @Override
  public Object fromDouble(double value) {
    if (!single) {
      return value;
    }
    float narrow = (float) value;
    if (narrow != value
        && !Double.isNaN(value)
        && Double.parseDouble(NumberOutput.toString(narrow, true)) != value) {
      throw tooPrecise(value);
    }
    return narrow;
  }

  @Override
  public Object fromFloat(float value) {
    return single ? (Object) value : (Object) (double) value;
  }

  private Number nearest(BigDecimal value) {
    String text = value.toString();
    Number nearest = single ? (Number) Float.valueOf(text) : (Number) Double.valueOf(text);
    if (Double.isInfinite(nearest.doubleValue())
        || (nearest.doubleValue() == 0 && value.signum() != 0)) {
      throw outOfRange(value);
    }
    return nearest;
  }

  private ValueConversionException tooPrecise(Object value) {
    return new ValueConversionException(value, "has more digits than " + type.sql() + " holds.");
  }
}
