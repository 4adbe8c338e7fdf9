package dev.medallion.formats.internal.debezium;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.MissingNode;
import dev.medallion.formats.internal.json.JsonSyntax;
import dev.medallion.formats.internal.json.JsonValue;
import dev.medallion.formats.internal.json.JsonValues;
import dev.medallion.formats.internal.values.Misfit;
import dev.medallion.formats.internal.values.Scalar;
import dev.medallion.formats.internal.values.Spelling;
import dev.medallion.formats.internal.values.TimeCount;
import dev.medallion.formats.internal.values.Unscaled;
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
final class ConnectValues {
  private static final String DECIMAL = "org.apache.kafka.connect.data.Decimal";
  private static final int LONGEST_DECIMAL = 1_000;
  private static final Pattern DIGITS = Pattern.compile("\\d+");
  private static final Pattern BASE64 = Pattern.compile("[A-Za-z0-9+/]+={0,2}");

  /** The end of the year 9999. Neither database has a later time in milliseconds. */
  private static final long LAST_MILLISECOND = 253_402_300_799_999L;

  private final JsonValues values;
  private final Dialect dialect;

  ConnectValues(JsonValues values, Dialect dialect) {
    this.values = values;
    this.dialect = dialect;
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
  JsonValue reader(JsonNode schema, DataType type) {
    if (type instanceof ArrayType array && !schema.path("type").asText().equals("string")) {
      return values.array(array, reader(schema.path("items"), array.elementType()));
    }
    if (type instanceof StructType struct && schema.has("fields")) {
      return values.struct(struct, (name, field) -> reader(field(schema, name), field.dataType()));
    }
    JsonValue plain = values.reader(type);
    Scalar scalar = Scalar.of(type, values.spelling());
    if (schema.isMissingNode()) {
      return undescribed(type, scalar, plain);
    }
    String name = schema.path("name").asText();
    if (name.equals(DECIMAL) && !(type instanceof BinaryType)) {
      long scale = schema.path("parameters").path("scale").asLong(Long.MAX_VALUE);
      return on(
          JsonToken.VALUE_STRING,
          (parser, findings) -> scalar.decimal(decimal(parser.getText(), scale)),
          plain);
    }
    if (name.equals(Unscaled.VARIABLE_SCALE)) {
      return on(
          JsonToken.START_OBJECT,
          (parser, findings) -> scalar.decimal(variableScale(parser)),
          plain);
    }
    return TimeCount.named(name).map(count -> counted(value -> count, scalar, plain)).orElse(plain);
  }

  /** Without a schema, the column's type says what Debezium would have sent for it. */
  private JsonValue undescribed(DataType type, Scalar scalar, JsonValue plain) {
    if (type instanceof DateType) {
      return counted(
          value -> Math.abs(value) <= Integer.MAX_VALUE ? TimeCount.DAYS : localCount(value),
          scalar,
          plain);
    }
    if (Scalar.isTemporal(type)) {
      return counted(this::localCount, scalar, plain);
    }
    JsonValue number =
        type instanceof NumericType
            ? on(
                JsonToken.START_OBJECT,
                (parser, findings) -> scalar.decimal(variableScale(parser)),
                plain)
            : plain;
    if (!(type instanceof DecimalType decimal)) {
      return number;
    }
    return (parser, findings) ->
        parser.currentToken() == JsonToken.VALUE_STRING && isBase64(parser.getText())
            ? scalar.decimal(decimal(parser.getText(), decimal.scale()))
            : number.read(parser, findings);
  }

  /** Debezium counts only times without a zone. Null leaves the count to {@code epoch-unit}. */
  private @Nullable TimeCount localCount(long value) {
    Spelling.EpochUnit unit = values.spelling().epochUnit();
    if (unit == Spelling.EpochUnit.NANOS) {
      return TimeCount.LOCAL_NANOS;
    }
    boolean pastMillis =
        (value > LAST_MILLISECOND || value < -LAST_MILLISECOND)
            && Math.abs(value / 1000) <= LAST_MILLISECOND;
    if (unit == Spelling.EpochUnit.MICROS || pastMillis) {
      return TimeCount.LOCAL_MICROS;
    }
    return unit == Spelling.EpochUnit.MILLIS && Math.abs(value / 2) <= LAST_MILLISECOND / 2
        ? TimeCount.LOCAL_MILLIS
        : null;
  }

  private boolean isBase64(String text) {
    if (dialect.decimals() != null) {
      return dialect.decimals() == Dialect.Decimals.BASE64 && !text.isEmpty();
    }
    if (text.length() % 4 != 0 || !BASE64.matcher(text).matches()) {
      return false;
    }
    if (DIGITS.matcher(text).matches()) {
      throw new Misfit(
          text,
          "is ambiguous: it reads as a number and as base64. Set debezium-decimals to base64 or text.");
    }
    return true;
  }

  private static JsonValue counted(
      LongFunction<@Nullable TimeCount> meaning, Scalar scalar, JsonValue plain) {
    return (parser, findings) -> {
      boolean isLong =
          parser.currentToken() == JsonToken.VALUE_NUMBER_INT
              && parser.getNumberType() != JsonParser.NumberType.BIG_INTEGER;
      TimeCount count = isLong ? meaning.apply(parser.getLongValue()) : null;
      return count == null
          ? plain.read(parser, findings)
          : count.read(parser.getLongValue(), scalar);
    };
  }

  private static JsonValue on(JsonToken token, JsonValue special, JsonValue otherwise) {
    return (parser, findings) ->
        (parser.currentToken() == token ? special : otherwise).read(parser, findings);
  }

  private static BigDecimal variableScale(JsonParser parser) throws IOException {
    String json = JsonSyntax.copy(parser);
    JsonNode parts = json.length() > LONGEST_DECIMAL ? MissingNode.getInstance() : Json.tree(json);
    if (parts.size() != 2 || !parts.path("scale").isInt() || !parts.path("value").isTextual()) {
      throw new Misfit(Misfit.bare(json), "is not a number, nor a decimal's scale and value.");
    }
    return decimal(parts.path("value").asText(), parts.path("scale").asInt());
  }

  private static BigDecimal decimal(String base64, long scale) {
    try {
      return Unscaled.decimal(Base64.getDecoder().decode(base64), scale);
    } catch (IllegalArgumentException e) {
      throw new Misfit(base64, "is not a decimal in base64.");
    }
  }
}
