package dev.medallion.formats.internal.json;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.MapBuilder;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.formats.internal.values.ScalarConverter;
import dev.medallion.formats.internal.values.ValueConversionException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import org.apache.spark.SparkRuntimeException;
import org.apache.spark.sql.catalyst.util.GenericArrayData;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.VariantType;
import org.apache.spark.types.variant.Variant;
import org.apache.spark.types.variant.VariantBuilder;
import org.apache.spark.types.variant.VariantSizeLimitException;
import org.apache.spark.unsafe.types.VariantVal;
import org.jspecify.annotations.Nullable;

/** Builds the reader of each Spark type. Its readers are for one thread. */
public final class JsonReaderFactory {
  private final ParseOptions spelling;
  private final StrictJson syntax;
  private final FieldNameConflicts claims = new FieldNameConflicts();

  public JsonReaderFactory(ParseOptions spelling, RecordLimits limits) {
    this.spelling = spelling;
    this.syntax = new StrictJson(limits);
  }

  /** Makes a value of one type from text: the value's own spelling, or JSON for a nested type. */
  public interface FromText {
    /** Throws a {@link ValueConversionException} for text that does not fit. */
    @Nullable Object read(String text, DecodeReport findings);
  }

  public ParseOptions spelling() {
    return spelling;
  }

  public StrictJson syntax() {
    return syntax;
  }

  public JsonValueReader reader(DataType type) {
    if (type instanceof StructType struct) {
      return struct(struct, (name, field) -> reader(field.dataType()));
    } else if (type instanceof ArrayType array) {
      return array(array, reader(array.elementType()));
    } else if (type instanceof MapType map) {
      return nested(
          type, JsonToken.START_OBJECT, entries(fromText(map.keyType()), reader(map.valueType())));
    } else if (type instanceof VariantType) {
      return (parser, findings) -> variant(StrictJson.copy(parser));
    }
    return new JsonScalarReader(type, ScalarConverter.of(type, spelling));
  }

  /** The reader of an object, whose fields are read as {@code readers} says for their names. */
  public JsonStructReader object(
      StructType type, BiFunction<String, StructField, JsonValueReader> readers) {
    return new JsonStructReader(type, readers, claims);
  }

  /** As {@link #object}, for a value that may turn out to be no object. */
  public JsonValueReader struct(
      StructType type, BiFunction<String, StructField, JsonValueReader> readers) {
    return nested(type, JsonToken.START_OBJECT, object(type, readers));
  }

  public JsonValueReader array(ArrayType type, JsonValueReader element) {
    return nested(
        type,
        JsonToken.START_ARRAY,
        (parser, findings) -> {
          List<@Nullable Object> items = new ArrayList<>();
          findings.enter();
          while (parser.nextToken() != JsonToken.END_ARRAY) {
            findings.at(items.size());
            items.add(JsonValueReader.readOrReject(element, parser, findings));
          }
          findings.leave();
          return new GenericArrayData(items.toArray());
        });
  }

  public FromText fromText(DataType type) {
    if (ScalarConverter.supports(type)) {
      ScalarConverter scalar = ScalarConverter.of(type, spelling);
      return (text, findings) -> scalar.text(text.toCharArray(), 0, text.length());
    }
    return fromJson(type);
  }

  /** As {@link #fromText}, for text that is JSON whatever the type. */
  public FromText fromJson(DataType type) {
    JsonValueReader reader = reader(type);
    return (text, findings) -> embedded(reader, type, text, findings);
  }

  /** One reading of a record, which {@link #settle} may ask for again. */
  public interface Reading {
    void run() throws IOException;
  }

  /** Reads a record until each column has the field with the closest name; nearly always once. */
  public void settle(DecodeReport findings, Reading reading) throws IOException {
    claims.open();
    try {
      do {
        findings.clear();
        reading.run();
      } while (claims.takeChange());
    } finally {
      claims.close();
    }
  }

  private JsonValueReader nested(DataType type, JsonToken start, JsonValueReader reader) {
    JsonValueReader strict =
        (parser, findings) -> {
          if (parser.currentToken() != start) {
            throw new ValueConversionException(
                ValueConversionException.bare(StrictJson.copy(parser)),
                "is not "
                    + (start == JsonToken.START_ARRAY ? "an array" : "an object")
                    + ", which "
                    + type.sql()
                    + " needs.");
          }
          return reader.read(parser, findings);
        };
    return (parser, findings) ->
        parser.currentToken() == JsonToken.VALUE_STRING
            ? embedded(strict, type, parser.getText(), findings)
            : strict.read(parser, findings);
  }

  /** Reads JSON that is itself the content of a text. */
  private @Nullable Object embedded(
      JsonValueReader reader, DataType type, String text, DecodeReport findings) {
    if (spelling.meansNull(text)) {
      return null;
    }
    int depth = findings.depth();
    try {
      if (!claims.isOpen() && !(type instanceof VariantType)) {
        // Outside a JSON record nobody would read again, so the claims are settled beforehand.
        return settled(reader, text, findings);
      }
      return whole(reader, text, findings);
    } catch (IOException e) {
      findings.unwind(depth);
      throw new ValueConversionException(
          text, "is not the JSON of " + type.sql() + ": " + StrictJson.reason(e) + ".");
    }
  }

  private @Nullable Object settled(JsonValueReader reader, String text, DecodeReport findings)
      throws IOException {
    DecodeReport trial = new DecodeReport();
    claims.open();
    try {
      Object value = whole(reader, text, trial);
      if (!trial.isRejected() && trial.unknownFields() == null && !claims.takeChange()) {
        return value;
      }
      return whole(reader, text, findings);
    } finally {
      claims.close();
    }
  }

  private @Nullable Object whole(JsonValueReader reader, String text, DecodeReport findings)
      throws IOException {
    try (JsonParser parser = syntax.open(text)) {
      Object value =
          parser.currentToken() == JsonToken.VALUE_NULL ? null : reader.read(parser, findings);
      StrictJson.expectEnd(parser);
      return value;
    }
  }

  private static JsonValueReader entries(FromText key, JsonValueReader value) {
    return (parser, findings) -> {
      MapBuilder entries = new MapBuilder();
      findings.enter();
      for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
        findings.at(name);
        parser.nextToken();
        Object item = JsonValueReader.readOrReject(value, parser, findings);
        try {
          entries.put(key.read(name, findings), item, findings);
        } catch (ValueConversionException e) {
          findings.reject(e);
        }
      }
      findings.leave();
      return entries.toMap();
    };
  }

  private static VariantVal variant(String json) {
    try {
      Variant variant = VariantBuilder.parseJson(json, false);
      return new VariantVal(variant.getValue(), variant.getMetadata());
    } catch (IOException | SparkRuntimeException | VariantSizeLimitException e) {
      throw new ValueConversionException(
          ValueConversionException.bare(json), "is too large for VARIANT, or has a key twice.");
    }
  }
}
