package dev.medallion.formats.internal.values;

import com.fasterxml.jackson.core.io.NumberOutput;
import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;

/** STRING. Text stays as it is, and any other value is written out in full. */
final class StringConverter extends ScalarConverter {
  StringConverter(DataType type, ParseOptions spelling) {
    super(type, spelling);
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
    return bits < 0x80 ? UTF8String.fromBytes(bytes) : null;
  }

  @Override
  public @Nullable Object text(String text) {
    if (!Utf8Validator.canEncode(text)) {
      throw new ValueConversionException(
          text, "holds half of a surrogate pair, which is no character.");
    }
    return spelling.isNullValue(text) ? null : UTF8String.fromString(text);
  }

  @Override
  public Object literal(char[] chars, int start, int length) {
    return UTF8String.fromString(new String(chars, start, length));
  }

  @Override
  public Object decimal(BigDecimal value) {
    return UTF8String.fromString(value.toPlainString());
  }

  @Override
  public Object float64(double value) {
    return UTF8String.fromString(NumberOutput.toString(value, true));
  }

  @Override
  public Object float32(float value) {
    return UTF8String.fromString(NumberOutput.toString(value, true));
  }

  @Override
  public Object flag(boolean value) {
    return UTF8String.fromString(String.valueOf(value));
  }

  @Override
  public Object bytes(byte[] value) {
    if (!Utf8Validator.isValid(value, 0, value.length)) {
      throw new ValueConversionException(
          hex(value), "is not UTF-8 text. Declare the column as BINARY.");
    }
    return UTF8String.fromBytes(value);
  }

  @Override
  public Object date(LocalDate value) {
    return UTF8String.fromString(value.toString());
  }

  @Override
  public Object instant(Instant value) {
    return UTF8String.fromString(value.toString());
  }

  @Override
  public Object local(LocalDateTime value) {
    return UTF8String.fromString(DateTimeFormatter.ISO_LOCAL_DATE_TIME.format(value));
  }
}
