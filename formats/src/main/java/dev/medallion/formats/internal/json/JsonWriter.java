package dev.medallion.formats.internal.json;

import com.fasterxml.jackson.core.JsonGenerator;
import dev.medallion.formats.internal.spark.CatalystValues;
import dev.medallion.formats.internal.values.Utf8Validator;
import dev.medallion.formats.internal.values.ValueConversionException;
import dev.medallion.framework.MedallionException;
import java.io.IOException;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.time.LocalDate;
import java.time.Period;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoUnit;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.BinaryType;
import org.apache.spark.sql.types.BooleanType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DateType;
import org.apache.spark.sql.types.DayTimeIntervalType;
import org.apache.spark.sql.types.Decimal;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.DoubleType;
import org.apache.spark.sql.types.FloatType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.TimestampNTZType;
import org.apache.spark.sql.types.TimestampType;
import org.apache.spark.sql.types.VariantType;
import org.apache.spark.sql.types.YearMonthIntervalType;
import org.jspecify.annotations.Nullable;

/** Writes values of one Spark type as JSON that loses nothing. */
public final class JsonWriter {
  private interface Part {
    void write(Object value, JsonGenerator json) throws IOException;
  }

  private final Part root;

  public JsonWriter(DataType type) {
    root = part(type);
  }

  /** The JSON text of a value in Spark's internal form. */
  public String text(@Nullable Object value) {
    StringWriter text = new StringWriter();
    try (JsonGenerator json = StrictJson.generator(text)) {
      write(root, value, json);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return text.toString();
  }

  public byte[] bytes(Object value) {
    try {
      return text(value).getBytes(StandardCharsets.UTF_8);
    } catch (ValueConversionException e) {
      throw new MedallionException("A row cannot be written: " + e.getMessage());
    }
  }

  private static void write(Part part, @Nullable Object value, JsonGenerator json)
      throws IOException {
    if (value == null) {
      json.writeNull();
    } else {
      part.write(value, json);
    }
  }

  private static Part part(DataType type) {
    if (type instanceof StructType struct) {
      return object(struct.fields());
    } else if (type instanceof ArrayType array) {
      return array(array.elementType());
    } else if (type instanceof MapType map) {
      return map(map.keyType(), map.valueType());
    } else if (type instanceof DoubleType) {
      return (value, json) -> json.writeNumber((double) value);
    } else if (type instanceof FloatType) {
      return (value, json) -> json.writeNumber((float) value);
    } else if (type instanceof BooleanType) {
      return (value, json) -> json.writeBoolean((boolean) value);
    } else if (type instanceof VariantType) {
      return (value, json) -> json.writeRawValue(CatalystValues.variantJson(value));
    }
    Function<Object, String> text = formatter(type);
    return type instanceof NumericType
        ? (value, json) -> json.writeNumber(text.apply(value))
        : (value, json) -> json.writeString(text.apply(value));
  }

  /** A value as text, which is also how it is written as the key of a map. */
  public static Function<Object, String> formatter(DataType type) {
    if (type instanceof StringType) {
      return value -> new String(Utf8Validator.checked(value), StandardCharsets.UTF_8);
    } else if (type instanceof StructType || type instanceof ArrayType || type instanceof MapType) {
      return new JsonWriter(type)::text;
    } else if (type instanceof DecimalType) {
      return value -> ((Decimal) value).toJavaBigDecimal().toPlainString();
    } else if (type instanceof BinaryType) {
      return value -> Base64.getEncoder().encodeToString((byte[]) value);
    } else if (type instanceof DateType) {
      return value -> LocalDate.ofEpochDay((int) value).toString();
    } else if (type instanceof TimestampType) {
      return value -> CatalystValues.instant((long) value).toString();
    } else if (type instanceof TimestampNTZType) {
      return value ->
          DateTimeFormatter.ISO_LOCAL_DATE_TIME.format(CatalystValues.localDateTime((long) value));
    } else if (type instanceof DayTimeIntervalType) {
      return value -> Duration.of((long) value, ChronoUnit.MICROS).toString();
    } else if (type instanceof YearMonthIntervalType) {
      return value -> Period.ofMonths((int) value).normalized().toString();
    }
    return Object::toString;
  }

  private static Part object(StructField[] fields) {
    List<Part> parts = Arrays.stream(fields).map(field -> part(field.dataType())).toList();
    return (value, json) -> {
      json.writeStartObject();
      for (int index = 0; index < fields.length; index++) {
        json.writeFieldName(fields[index].name());
        write(parts.get(index), CatalystValues.get(value, index, fields[index].dataType()), json);
      }
      json.writeEndObject();
    };
  }

  private static Part array(DataType elementType) {
    Part element = part(elementType);
    return (value, json) -> {
      json.writeStartArray();
      for (int index = 0; index < CatalystValues.size(value); index++) {
        write(element, CatalystValues.get(value, index, elementType), json);
      }
      json.writeEndArray();
    };
  }

  private static Part map(DataType keyType, DataType valueType) {
    Function<Object, String> key = formatter(keyType);
    Part item = part(valueType);
    return (value, json) -> {
      Object keys = CatalystValues.keys(value);
      json.writeStartObject();
      for (int index = 0; index < CatalystValues.size(keys); index++) {
        json.writeFieldName(
            key.apply(Objects.requireNonNull(CatalystValues.get(keys, index, keyType))));
        write(item, CatalystValues.get(CatalystValues.values(value), index, valueType), json);
      }
      json.writeEndObject();
    };
  }
}
