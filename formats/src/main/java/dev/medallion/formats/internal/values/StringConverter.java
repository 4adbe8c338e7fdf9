package dev.medallion.formats.internal.values;

import com.fasterxml.jackson.core.io.NumberOutput;
import dev.medallion.formats.internal.spark.CatalystValues;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import org.apache.spark.sql.types.DataType;
import org.jspecify.annotations.Nullable;

/** STRING. Text stays as it is, and any other value is written out in full. */
final class StringConverter extends ScalarConverter {
  StringConverter(DataType type, ParseOptions options) {
    super(type, options);
  }

  @Override
  @Nullable Object plainText(char[] chars, int start, int length) {
    byte[] bytes = new byte[length];
    int bits = 0;
    for (int index = 0; index < length; index++) {
      char next = chars[start + index];
      bits |= next;
      bytes[index] = (byte) next;
    }
    return bits < 0x80 ? CatalystValues.string(bytes, 0, length) : null;
  }

  @Override
  public @Nullable Object text(String text) {
    if (!Utf8Validator.canEncode(text)) {
      throw new ValueConversionException(
          text, "holds half of a surrogate pair, which is no character.");
    }
    return options.isNullValue(text) ? null : CatalystValues.string(text);
  }

  @Override
  public Object literal(char[] chars, int start, int length) {
    return CatalystValues.string(new String(chars, start, length));
  }

  @Override
  public Object decimal(BigDecimal value) {
    return CatalystValues.string(value.toPlainString());
  }

  @Override
  public Object fromDouble(double value) {
    return CatalystValues.string(NumberOutput.toString(value, true));
  }

  @Override
  public Object fromFloat(float value) {
    return CatalystValues.string(NumberOutput.toString(value, true));
  }

  @Override
  public Object fromBoolean(boolean value) {
    return CatalystValues.string(String.valueOf(value));
  }

  @Override
  public Object bytes(byte[] value) {
    if (!Utf8Validator.isValid(value, 0, value.length)) {
      throw new ValueConversionException(
          hex(value), "is not UTF-8 text. Declare the column as BINARY.");
    }
    return CatalystValues.string(value, 0, value.length);
  }

  @Override
  public Object date(LocalDate value) {
    return CatalystValues.string(value.toString());
  }

  @Override
  public Object instant(Instant value) {
    return CatalystValues.string(value.toString());
  }

  @Override
  public Object local(LocalDateTime value) {
    return CatalystValues.string(DateTimeFormatter.ISO_LOCAL_DATE_TIME.format(value));
  }
}
