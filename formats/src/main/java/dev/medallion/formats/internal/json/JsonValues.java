package dev.medallion.formats.internal.json;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.medallion.formats.internal.Findings;
import dev.medallion.formats.internal.Limits;
import dev.medallion.formats.internal.MapEntries;
import dev.medallion.formats.internal.values.Misfit;
import dev.medallion.formats.internal.values.Scalar;
import dev.medallion.formats.internal.values.Spelling;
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
public final class JsonValues {
  private final Spelling spelling;
  private final JsonSyntax syntax;
  private final Claims claims = new Claims();

  public JsonValues(Spelling spelling, Limits limits) {
    this.spelling = spelling;
    this.syntax = new JsonSyntax(limits);
  }

  /** Makes a value of one type from text: the value's own spelling, or JSON for a nested type. */
  public interface FromText {
    /** Throws a {@link Misfit} for text that does not fit. */
    @Nullable Object read(String text, Findings findings);
  }

  public Spelling spelling() {
    return spelling;
  }

  public JsonSyntax syntax() {
    return syntax;
  }

  public JsonValue reader(DataType type) {
    if (type instanceof StructType struct) {
      return struct(struct, (name, field) -> reader(field.dataType()));
    } else if (type instanceof ArrayType array) {
      return array(array, reader(array.elementType()));
    } else if (type instanceof MapType map) {
      return nested(
          type, JsonToken.START_OBJECT, entries(fromText(map.keyType()), reader(map.valueType())));
    } else if (type instanceof VariantType) {
      return (parser, findings) -> variant(JsonSyntax.copy(parser));
    }
    return new JsonScalar(type, Scalar.of(type, spelling));
  }

  /** The reader of an object, whose fields are read as {@code readers} says for their names. */
  public JsonObject object(StructType type, BiFunction<String, StructField, JsonValue> readers) {
    return new JsonObject(type, readers, claims);
  }

  /** As {@link #object}, for a value that may turn out to be no object. */
  public JsonValue struct(StructType type, BiFunction<String, StructField, JsonValue> readers) {
    return nested(type, JsonToken.START_OBJECT, object(type, readers));
  }

  public JsonValue array(ArrayType type, JsonValue element) {
    return nested(
        type,
        JsonToken.START_ARRAY,
        (parser, findings) -> {
          List<@Nullable Object> items = new ArrayList<>();
          findings.enter();
          while (parser.nextToken() != JsonToken.END_ARRAY) {
            findings.at(items.size());
            items.add(JsonValue.readOrReject(element, parser, findings));
          }
          findings.leave();
          return new GenericArrayData(items.toArray());
        });
  }

  public FromText fromText(DataType type) {
    if (Scalar.supports(type)) {
      Scalar scalar = Scalar.of(type, spelling);
      return (text, findings) -> scalar.text(text.toCharArray(), 0, text.length());
    }
    return fromJson(type);
  }

  /** As {@link #fromText}, for text that is JSON whatever the type. */
  public FromText fromJson(DataType type) {
    JsonValue reader = reader(type);
    return (text, findings) -> embedded(reader, type, text, findings);
  }

  /** One reading of a record, which {@link #settle} may ask for again. */
  public interface Reading {
    void run() throws IOException;
  }

  /** Reads a record until each column has the field with the closest name; nearly always once. */
  public void settle(Findings findings, Reading reading) throws IOException {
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

  private JsonValue nested(DataType type, JsonToken start, JsonValue reader) {
    JsonValue strict =
        (parser, findings) -> {
          if (parser.currentToken() != start) {
            throw new Misfit(
                Misfit.bare(JsonSyntax.copy(parser)),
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
      JsonValue reader, DataType type, String text, Findings findings) {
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
      throw new Misfit(
          text, "is not the JSON of " + type.sql() + ": " + JsonSyntax.reason(e) + ".");
    }
  }

  private @Nullable Object settled(JsonValue reader, String text, Findings findings)
      throws IOException {
    Findings trial = new Findings();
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

  private @Nullable Object whole(JsonValue reader, String text, Findings findings)
      throws IOException {
    try (JsonParser parser = syntax.open(text)) {
      Object value =
          parser.currentToken() == JsonToken.VALUE_NULL ? null : reader.read(parser, findings);
      JsonSyntax.expectEnd(parser);
      return value;
    }
  }

  private static JsonValue entries(FromText key, JsonValue value) {
    return (parser, findings) -> {
      MapEntries entries = new MapEntries();
      findings.enter();
      for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
        findings.at(name);
        parser.nextToken();
        Object item = JsonValue.readOrReject(value, parser, findings);
        try {
          entries.put(key.read(name, findings), item, findings);
        } catch (Misfit e) {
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
      throw new Misfit(Misfit.bare(json), "is too large for VARIANT, or has a key twice.");
    }
  }
}
