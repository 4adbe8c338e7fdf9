package dev.medallion.formats.internal.values;

import java.util.Base64;
import org.apache.spark.sql.types.DataTypes;
import org.jspecify.annotations.Nullable;

/** BINARY, which text carries as base64. */
final class BinaryConverter extends ScalarConverter {
  BinaryConverter(ParseOptions options) {
    super(DataTypes.BinaryType, options);
  }

  @Override
  public Object bytes(byte[] value) {
    return value;
  }

  /** Empty text is how base64 writes no bytes. */
  @Override
  public @Nullable Object text(String text) {
    return text.isEmpty() ? new byte[0] : super.text(text);
  }

  @Override
  Object parse(String text) {
    try {
      return Base64.getDecoder().decode(text);
    } catch (IllegalArgumentException e) {
      throw new ValueConversionException(text, "is not base64, which is how text carries BINARY.");
    }
  }
}
