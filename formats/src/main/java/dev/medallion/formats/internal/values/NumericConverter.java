package dev.medallion.formats.internal.values;

import com.google.common.math.LongMath;
import java.util.Objects;
import org.apache.spark.sql.types.DataType;
import org.jspecify.annotations.Nullable;

/** What the numeric types share: the spellings of numbers, and a fast path for plain digits. */
abstract class NumericConverter extends ScalarConverter {
  /** Any number of this many digits fits a long. */
  static final int LONG_DIGITS = 18;

  private final boolean pointIsDecimal;
  private final boolean markIsInDoubt;

  NumericConverter(DataType type, ParseOptions options) {
    super(type, options);
    pointIsDecimal = !Objects.equals(options.decimalMark(), ',');
    markIsInDoubt = Objects.equals(options.decimalMark(), ParseOptions.EITHER_MARK);
  }

  /** The value of {@code digits} / 10^{@code scale}, or null where that takes a closer look. */
  abstract @Nullable Object scaled(long digits, int scale);

  /** 10^{@code exponent}, up to {@link #LONG_DIGITS}. */
  static long powerOfTen(int exponent) {
    return LongMath.pow(10, exponent);
  }

  @Override
  public final Object literal(char[] chars, int start, int length) {
    Object value = plain(chars, start, length);
    return value != null ? value : unusualLiteral(new String(chars, start, length));
  }

  Object unusualLiteral(String literal) {
    return decimal(NumberParser.exact(literal));
  }

  @Override
  public final Object fromLong(long value) {
    Object result = scaled(value, 0);
    return result != null ? result : super.fromLong(value);
  }

  @Override
  final @Nullable Object plainText(char[] chars, int start, int length) {
    boolean mayBeThousands = markIsInDoubt && length > 4 && chars[start + length - 4] == '.';
    return pointIsDecimal && !mayBeThousands ? plain(chars, start, length) : null;
  }

  @Override
  Object parse(String text) {
    return unusualLiteral(NumberParser.literal(text, options));
  }

  private @Nullable Object plain(char[] chars, int start, int length) {
    int end = start + length;
    boolean negative = length > 0 && chars[start] == '-';
    long digits = 0;
    int count = 0;
    int point = -1;
    for (int at = negative ? start + 1 : start; at < end; at++) {
      char next = chars[at];
      if (next >= '0' && next <= '9' && count < LONG_DIGITS) {
        digits = digits * 10 + (next - '0');
        count++;
      } else if (next == '.' && point < 0) {
        point = at;
      } else {
        return null;
      }
    }
    // A long has no negative zero, which a double must keep.
    if (count == 0 || (negative && digits == 0)) {
      return null;
    }
    return scaled(negative ? -digits : digits, point < 0 ? 0 : end - point - 1);
  }
}
