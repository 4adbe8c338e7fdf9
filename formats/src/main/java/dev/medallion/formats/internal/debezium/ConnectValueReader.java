package dev.medallion.formats.internal.debezium;

import static dev.medallion.formats.internal.values.ValueConversionException.unquoted;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.MissingNode;
import dev.medallion.formats.internal.json.JsonReaderFactory;
import dev.medallion.formats.internal.json.JsonValueReader;
import dev.medallion.formats.internal.json.StrictJson;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.values.BinaryDecimals;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.formats.internal.values.ParseOptions.EpochUnit;
import dev.medallion.formats.internal.values.ScalarConverter;
import dev.medallion.formats.internal.values.TemporalLogicalType;
import dev.medallion.formats.internal.values.ValueConversionException;
import dev.medallion.internal.Json;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.Base64;
import java.util.HexFormat;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.spark.sql.types.BinaryType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DateType;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.TimestampNTZType;
import org.apache.spark.sql.types.TimestampType;
import org.jspecify.annotations.Nullable;

/**
 * Reads one scalar of Kafka Connect's JSON, in any of Debezium's modes for times, decimals, bytes
 * and intervals. A value that could mean several things is rejected with the option that settles
 * it.
 */
final class ConnectValueReader implements JsonValueReader {
  private static final int MAX_STRUCT_LENGTH = 1_000;
  private static final Pattern DIGITS = Pattern.compile("\\d+");
  private static final Pattern BASE64 = Pattern.compile("(?!Infinity$)[A-Za-z0-9+/]+={0,2}");
  private static final Pattern HEX = Pattern.compile("[0-9a-f]+");

  /**
   * Debezium writes PostgreSQL's infinities as these far dates. The first is what older connectors
   * send for a DATE.
   */
  private static final Pattern INFINITY =
      Pattern.compile(
          "(?<positive>-5877611-06-21|\\+(5877611|294247|292278994)-)|-(5877611|290308|29227505\\d|29226905\\d)-");

  /**
   * Debezium counts a month as 30.4375 days, so a longer interval may have had months that cannot
   * be told from days.
   */
  private static final long MICROS_PER_MONTH = 2_629_800_000_000L;

  /** From here on, a double no longer tells apart all decimals of a scale. */
  private static final int DOUBLE_DIGITS = 15;

  private final String column;
  private final @Nullable ConnectType schema;
  private final String name;
  private final DataType type;
  private final ParseOptions options;
  private final DebeziumOptions debezium;
  private final ScalarConverter converter;
  private final JsonValueReader plain;
  private final @Nullable TemporalLogicalType temporal;

  /** Without a {@code schema}, the column's type says what Debezium would have sent for it. */
  ConnectValueReader(
      String column,
      @Nullable ConnectType schema,
      DataType type,
      JsonReaderFactory json,
      DebeziumOptions debezium) {
    this.column = column;
    this.schema = schema;
    // Debezium's connect mode sends a time without a zone as Connect's instant.
    this.name =
        schema == null
            ? ""
            : schema.name().equals(ConnectType.TIMESTAMP)
                    && (debezium.fromDebezium() || type instanceof TimestampNTZType)
                ? ConnectType.TIME + "Timestamp"
                : schema.name();
    this.type = type;
    this.options = json.options();
    this.debezium = debezium;
    this.converter = ScalarConverter.of(type, options);
    this.plain = json.reader(type);
    this.temporal = TemporalLogicalType.named(name).orElse(null);
  }

  @Override
  public @Nullable Object read(JsonParser parser, DecodeReport report) throws IOException {
    return switch (parser.currentToken()) {
      case VALUE_STRING -> text(parser.getText());
      case VALUE_NUMBER_INT ->
          parser.getNumberType() == JsonParser.NumberType.BIG_INTEGER
              ? plain.read(parser, report)
              : count(parser.getLongValue());
      case START_OBJECT -> struct(StrictJson.copy(parser));
      case VALUE_NUMBER_FLOAT -> {
        requireExact(parser);
        yield plain.read(parser, report);
      }
      default -> plain.read(parser, report);
    };
  }

  private @Nullable Object count(long count) {
    if (temporal != null) {
      return temporal.read(count, converter);
    }
    if (name.equals(ConnectType.TIME + "MicroDuration") && type instanceof StringType) {
      if (count >= MICROS_PER_MONTH || count <= -MICROS_PER_MONTH) {
        throw new ValueConversionException(
            count,
            "is an interval in microseconds, which counts each month as 30.4375 days. Set the connector's interval.handling.mode to string, or set debezium-types."
                + column
                + " = plain to keep the count.");
      }
      return converter.text(Duration.of(count, ChronoUnit.MICROS).toString());
    }
    if (schema == null && type instanceof StringType) {
      throw new ValueConversionException(
          count,
          "is ambiguous without the event's schema. Set debezium-types."
              + column
              + " to plain if it is a number, or to what it counts: micro-time, time (in milliseconds), micro-duration, date or micro-timestamp.");
    }
    if (schema == null && type instanceof DateType && (int) count == count) {
      return TemporalLogicalType.DAYS.read(count, converter);
    }
    // Debezium sends no seconds, so that unit describes a custom converter.
    if (schema == null
        && ScalarConverter.isTemporal(type)
        && options.epochUnit() != EpochUnit.SECONDS) {
      return SchemalessTimestamps.unitOf(column, count, options.epochUnit()).read(count, converter);
    }
    return converter.fromLong(count);
  }

  private @Nullable Object text(String text) {
    if (type instanceof BinaryType) {
      return binary(text);
    }
    if (schema != null && name.equals(ConnectType.DECIMAL)) {
      return converter.decimal(decimal(text, schema.scale()));
    }
    if (name.startsWith(ConnectType.TIME) || ScalarConverter.isTemporal(type)) {
      Matcher infinity = INFINITY.matcher(text);
      if (infinity.lookingAt()) {
        return converter.infinity(infinity.group("positive") != null);
      }
      // The isostring mode appends a Z to values that have no zone.
      boolean local =
          name.startsWith(ConnectType.TIME + "Iso")
              || temporal == TemporalLogicalType.LOCAL_MILLIS
              || (schema == null && !(type instanceof TimestampType && text.contains(":")));
      return converter.text(
          local && text.endsWith("Z") ? text.substring(0, text.length() - 1) : text);
    }
    if (schema == null && type instanceof DecimalType decimal && isBase64(text)) {
      return converter.decimal(decimal(text, decimal.scale()));
    }
    if (schema == null && type instanceof NumericType && isBase64Only(text)) {
      throw new ValueConversionException(
          text,
          "looks like a decimal in base64, and the event has no schema to give its scale. Set debezium-types."
              + column
              + " = \"decimal(SCALE)\" with the scale of the database's column.");
    }
    return converter.text(text);
  }

  private @Nullable Object binary(String text) {
    boolean bytes = schema != null && schema.physical().equals("bytes");
    if (bytes
        || debezium.binary() == DebeziumOptions.Binary.BASE64
        || text.length() % 2 != 0
        || !HEX.matcher(text).matches()) {
      return converter.text(text.replace('-', '+').replace('_', '/'));
    }
    // Debezium pads its base64 to a multiple of four.
    if (debezium.binary() == null && text.length() % 4 == 0) {
      throw new ValueConversionException(
          text,
          "is ambiguous: it reads as hex and as base64. Set debezium-binary to hex if that is the connector's binary.handling.mode, or else to base64.");
    }
    return HexFormat.of().parseHex(text);
  }

  private @Nullable Object struct(String json) {
    JsonNode parts = json.length() > MAX_STRUCT_LENGTH ? MissingNode.getInstance() : tree(json);
    if (parts.size() == 2 && parts.path("scale").isInt() && parts.path("value").isTextual()) {
      return converter.decimal(decimal(parts.path("value").asText(), parts.path("scale").asInt()));
    }
    Optional<String> time = StructuredTemporals.text(parts);
    if (time.isEmpty() && !(type instanceof StringType)) {
      throw converter.typeMismatch(unquoted(json));
    }
    return converter.text(time.orElse(json));
  }

  /** A double of this size is written with an exponent, which tells it from an exact number. */
  private void requireExact(JsonParser parser) throws IOException {
    if (type instanceof DecimalType decimal
        && debezium.fromDebezium()
        && !name.equals(ConnectType.DECIMAL)
        && options.extraDigits() == ParseOptions.ExtraDigits.REJECT
        && !parser.isNaN()
        && parser.getText().contains("E")
        && Math.abs(parser.getDoubleValue()) >= Math.pow(10, DOUBLE_DIGITS - decimal.scale())
        && Math.abs(parser.getDoubleValue()) >= 1) {
      throw new ValueConversionException(
          unquoted(parser.getText()),
          "is a double, which has fewer digits than "
              + type.sql()
              + " needs here. Set the connector's decimal.handling.mode to precise or string, or set extra-digits = round to accept it.");
    }
  }

  private boolean isBase64(String text) {
    if (debezium.decimals() != null) {
      return debezium.decimals() == DebeziumOptions.Decimals.BASE64 && !text.isEmpty();
    }
    if (text.length() % 4 == 0 && DIGITS.matcher(text).matches()) {
      throw new ValueConversionException(
          text,
          "is ambiguous: it reads as a number and as base64. Set debezium-decimals to text if the connector's decimal.handling.mode is string, or else to base64.");
    }
    return isBase64Only(text);
  }

  private boolean isBase64Only(String text) {
    return text.length() % 4 == 0
        && BASE64.matcher(text).matches()
        && !DIGITS.matcher(text).matches()
        && !options.meansNull(text);
  }

  private static JsonNode tree(String json) {
    try {
      return Json.tree(json);
    } catch (UncheckedIOException e) {
      return MissingNode.getInstance();
    }
  }

  private static BigDecimal decimal(String base64, long scale) {
    try {
      return BinaryDecimals.decimal(Base64.getDecoder().decode(base64), scale);
    } catch (IllegalArgumentException e) {
      throw new ValueConversionException(base64, "is not a decimal in base64.");
    }
  }
}
