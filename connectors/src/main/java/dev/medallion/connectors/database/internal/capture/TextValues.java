package dev.medallion.connectors.database.internal.capture;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.connectors.database.internal.RangeType;
import dev.medallion.connectors.database.internal.SourceColumn;
import dev.medallion.connectors.database.internal.ValueType;
import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DecimalType;
import org.jspecify.annotations.Nullable;

/**
 * Reads values from the text in which a database prints them. The rows of a snapshot and the
 * changes of the log both come this way, so a value is the same by either.
 */
public final class TextValues {
  /** As the databases print a date or a time, and as {@code java.time} does. */
  private static final Pattern TIME =
      Pattern.compile(
          "([+-]?\\d{4,9})-(\\d\\d)-(\\d\\d)(?:[ T](\\d\\d):(\\d\\d)(?::(\\d\\d)(?:\\.(\\d{1,9}))?)?(Z|[+-][\\d:]+)?)?( BC)?");

  /** Boxes alone are parted by semicolons, and so have commas outside of quotes. */
  private static final Pattern BOXES = Pattern.compile("\\{(?:NULL;)*+\\([^(),]+,[^(),]+\\),\\(");

  private static final int NANOSECOND_DIGITS = 9;

  private TextValues() {}

  /**
   * The value as {@link SourceColumn#read} gives it.
   *
   * @throws RuntimeException for one that the column's type in Spark cannot hold
   */
  public static Object read(SourceColumn column, byte[] bytes) {
    if (column.type() instanceof ArrayType array) {
      List<@Nullable Object> values = new ArrayList<>();
      for (String element : elements(new String(bytes, UTF_8))) {
        values.add(
            element == null ? null : single(column.valueType(), array.elementType(), element));
      }
      return values;
    }
    return column.valueType() == ValueType.BINARY
        ? bytes
        : single(column.valueType(), column.type(), new String(bytes, UTF_8));
  }

  private static Object single(ValueType form, DataType type, String text) {
    return switch (form) {
      case BOOLEAN -> SourceColumn.parseBoolean(text);
      case BYTE -> Byte.valueOf(text);
      case SHORT -> Short.valueOf(text);
      case INT -> Integer.valueOf(text);
      case LONG -> Long.valueOf(text);
      case FLOAT -> Float.valueOf(text);
      case DOUBLE -> Double.valueOf(text);
      case DECIMAL -> SourceColumn.decimal(new BigDecimal(text), (DecimalType) type);
      case TEXT, JSON -> text;
      case BINARY -> HexFormat.of().parseHex(text, "\\x".length(), text.length());
      case DATE -> Math.toIntExact(time(text).toLocalDate().toEpochDay());
      case TIMESTAMP, TIMESTAMP_NTZ -> RangeType.micros(time(text).toInstant());
    };
  }

  private static OffsetDateTime time(String text) {
    Matcher parts = TIME.matcher(text);
    if (!parts.matches()) {
      throw new DateTimeException("It is not a date.");
    }
    int year = Integer.parseInt(parts.group(1));
    String fraction = Objects.requireNonNullElse(parts.group(7), "");
    return OffsetDateTime.of(
        parts.group(9) == null ? year : 1 - year,
        number(parts.group(2)),
        number(parts.group(3)),
        number(parts.group(4)),
        number(parts.group(5)),
        number(parts.group(6)),
        Integer.parseInt(fraction + "0".repeat(NANOSECOND_DIGITS - fraction.length())),
        parts.group(8) == null ? ZoneOffset.UTC : ZoneOffset.of(parts.group(8)));
  }

  private static int number(@Nullable String digits) {
    return digits == null ? 0 : Integer.parseInt(digits);
  }

  /** The elements of a PostgreSQL array, such as {@code {1,NULL,"a \"b\""}}. */
  private static List<@Nullable String> elements(String array) {
    if (!array.startsWith("{") || array.startsWith("{{")) {
      throw new IllegalArgumentException("It has several dimensions, or does not start at 1.");
    }
    List<@Nullable String> elements = new ArrayList<>();
    char delimiter = BOXES.matcher(array).lookingAt() ? ';' : ',';
    int end = array.length() - 1;
    int index = 1;
    while (index < end) {
      StringBuilder element = new StringBuilder();
      boolean quoted = array.charAt(index) == '"';
      index += quoted ? 1 : 0;
      char stop = quoted ? '"' : delimiter;
      while (index < end && array.charAt(index) != stop) {
        index += array.charAt(index) == '\\' ? 1 : 0;
        element.append(array.charAt(index++));
      }
      index += quoted ? 2 : 1;
      elements.add(!quoted && element.toString().equals("NULL") ? null : element.toString());
    }
    return elements;
  }
}
