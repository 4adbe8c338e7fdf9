package dev.medallion.formats.internal.debezium;

import static dev.medallion.formats.internal.values.ValueConversionException.unquoted;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.MissingNode;
import dev.medallion.formats.internal.json.JsonReaderFactory;
import dev.medallion.formats.internal.json.JsonValueReader;
import dev.medallion.formats.internal.json.StrictJson;
import dev.medallion.formats.internal.values.BinaryDecimals;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.formats.internal.values.ScalarConverter;
import dev.medallion.formats.internal.values.TemporalLogicalType;
import dev.medallion.formats.internal.values.ValueConversionException;
import dev.medallion.internal.Json;
import java.io.IOException;
import java.math.BigDecimal;
import java.util.Base64;
import java.util.function.LongFunction;
import java.util.regex.Pattern;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.BinaryType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DateType;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Reads the values that Kafka Connect's JSON disguises: decimals as base64, times as counts. */
final class ConnectJsonReaders {
  private static final String DECIMAL = "org.apache.kafka.connect.data.Decimal";
  private static final int MAX_DECIMAL_LENGTH = 1_000;
  private static final Pattern DIGITS = Pattern.compile("\\d+");
  private static final Pattern BASE64 = Pattern.compile("[A-Za-z0-9+/]+={0,2}");

  /** The end of the year 9999. Neither database has a later time in milliseconds. */
  private static final long LAST_MILLISECOND = 253_402_300_799_999L;

  private final JsonReaderFactory values;
  private final DebeziumOptions debezium;

  ConnectJsonReaders(JsonReaderFactory values, DebeziumOptions debezium) {
    this.values = values;
    this.debezium = debezium;
  }

  /** The schema of a struct's field; a missing node where there is none. */
  static JsonNode field(JsonNode struct, String name) {
    for (JsonNode field : struct.path("fields")) {
      if (field.path("field").asText().equals(name)) {
        return field;
      }
    }
    return MissingNode.getInstance();
  }

  /** The reader of a value with this Connect schema, which may be a missing node. */
  JsonValueReader reader(JsonNode schema, DataType type) {
    if (type instanceof ArrayType array && !schema.path("type").asText().equals("string")) {
      return values.array(array, reader(schema.path("items"), array.elementType()));
    }
    if (type instanceof StructType struct && schema.has("fields")) {
      return values.struct(struct, (name, field) -> reader(field(schema, name), field.dataType()));
    }
    JsonValueReader plain = values.reader(type);
    ScalarConverter converter = ScalarConverter.of(type, values.options());
    if (schema.isMissingNode()) {
      return schemaless(type, converter, plain);
    }
    String name = schema.path("name").asText();
    if (name.equals(DECIMAL) && !(type instanceof BinaryType)) {
      long scale = schema.path("parameters").path("scale").asLong(Long.MAX_VALUE);
      return on(
          JsonToken.VALUE_STRING,
          (parser, report) -> converter.decimal(decimal(parser.getText(), scale)),
          plain);
    }
    if (name.equals(BinaryDecimals.VARIABLE_SCALE)) {
      return on(
          JsonToken.START_OBJECT,
          (parser, report) -> converter.decimal(variableScale(parser)),
          plain);
    }
    return TemporalLogicalType.named(name)
        .map(count -> counted(value -> count, converter, plain))
        .orElse(plain);
  }

  /** Without a schema, the column's type says what Debezium would have sent for it. */
  private JsonValueReader schemaless(
      DataType type, ScalarConverter converter, JsonValueReader plain) {
    if (type instanceof DateType) {
      return counted(
          value ->
              Math.abs(value) <= Integer.MAX_VALUE ? TemporalLogicalType.DAYS : localCount(value),
          converter,
          plain);
    }
    if (ScalarConverter.isTemporal(type)) {
      return counted(this::localCount, converter, plain);
    }
    JsonValueReader number =
        type instanceof NumericType
            ? on(
                JsonToken.START_OBJECT,
                (parser, report) -> converter.decimal(variableScale(parser)),
                plain)
            : plain;
    if (!(type instanceof DecimalType decimal)) {
      return number;
    }
    return (parser, report) ->
        parser.currentToken() == JsonToken.VALUE_STRING && isBase64(parser.getText())
            ? converter.decimal(decimal(parser.getText(), decimal.scale()))
            : number.read(parser, report);
  }

  /** Debezium counts only times without a zone. Null leaves the count to {@code epoch-unit}. */
  private @Nullable TemporalLogicalType localCount(long value) {
    ParseOptions.EpochUnit unit = values.options().epochUnit();
    if (unit == ParseOptions.EpochUnit.NANOS) {
      return TemporalLogicalType.LOCAL_NANOS;
    }
    boolean pastMillis =
        (value > LAST_MILLISECOND || value < -LAST_MILLISECOND)
            && Math.abs(value / 1000) <= LAST_MILLISECOND;
    if (unit == ParseOptions.EpochUnit.MICROS || pastMillis) {
      return TemporalLogicalType.LOCAL_MICROS;
    }
    return unit == ParseOptions.EpochUnit.MILLIS && Math.abs(value / 2) <= LAST_MILLISECOND / 2
        ? TemporalLogicalType.LOCAL_MILLIS
        : null;
  }

  private boolean isBase64(String text) {
    if (debezium.decimals() != null) {
      return debezium.decimals() == DebeziumOptions.Decimals.BASE64 && !text.isEmpty();
    }
    if (text.length() % 4 != 0 || !BASE64.matcher(text).matches()) {
      return false;
    }
    if (DIGITS.matcher(text).matches()) {
      throw new ValueConversionException(
          text,
          "is ambiguous: it reads as a number and as base64. Set debezium-decimals to base64 or text.");
    }
    return true;
  }

  private static JsonValueReader counted(
      LongFunction<@Nullable TemporalLogicalType> meaning,
      ScalarConverter converter,
      JsonValueReader plain) {
    return (parser, report) -> {
      boolean isLong =
          parser.currentToken() == JsonToken.VALUE_NUMBER_INT
              && parser.getNumberType() != JsonParser.NumberType.BIG_INTEGER;
      TemporalLogicalType count = isLong ? meaning.apply(parser.getLongValue()) : null;
      return count == null
          ? plain.read(parser, report)
          : count.read(parser.getLongValue(), converter);
    };
  }

  private static JsonValueReader on(
      JsonToken token, JsonValueReader special, JsonValueReader otherwise) {
    return (parser, report) ->
        (parser.currentToken() == token ? special : otherwise).read(parser, report);
  }

  private static BigDecimal variableScale(JsonParser parser) throws IOException {
    String json = StrictJson.copy(parser);
    JsonNode parts =
        json.length() > MAX_DECIMAL_LENGTH ? MissingNode.getInstance() : Json.tree(json);
    if (parts.size() != 2 || !parts.path("scale").isInt() || !parts.path("value").isTextual()) {
      throw new ValueConversionException(
          unquoted(json), "is not a number, nor a decimal's scale and value.");
    }
    return decimal(parts.path("value").asText(), parts.path("scale").asInt());
  }

  private static BigDecimal decimal(String base64, long scale) {
    try {
      return BinaryDecimals.decimal(Base64.getDecoder().decode(base64), scale);
    } catch (IllegalArgumentException e) {
      throw new ValueConversionException(base64, "is not a decimal in base64.");
    }
  }
}
