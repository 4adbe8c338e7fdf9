package dev.medallion.formats.internal.values;

import java.math.BigDecimal;
import java.util.Locale;
import org.apache.spark.sql.types.DataTypes;

/** BOOLEAN, from its usual words and from 0 and 1. */
final class BooleanConverter extends ScalarConverter {
  BooleanConverter(ParseOptions options) {
    super(DataTypes.BooleanType, options);
  }

  @Override
  public Object fromBoolean(boolean value) {
    return value;
  }

  @Override
  public Object decimal(BigDecimal value) {
    if (value.signum() != 0 && value.compareTo(BigDecimal.ONE) != 0) {
      throw typeMismatch(value);
    }
    return value.signum() != 0;
  }

  @Override
  Object parse(String text) {
    return switch (text.toLowerCase(Locale.ROOT)) {
      case "true", "t", "yes", "y", "on", "1" -> true;
      case "false", "f", "no", "n", "off", "0" -> false;
      default ->
          throw new ValueConversionException(
              text, "is not true or false, yes or no, on or off, 1 or 0.");
    };
  }
}
