package dev.medallion.formats.internal.json;

import static dev.medallion.formats.internal.values.ValueConversionException.unquoted;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonTokenId;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.spark.CatalystValues;
import dev.medallion.formats.internal.values.ScalarConverter;
import java.io.IOException;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StringType;
import org.jspecify.annotations.Nullable;

/** Hands a JSON token to the converter of a scalar type, straight from the parser's buffer. */
final class JsonScalarReader implements JsonValueReader {
  private final boolean isText;
  private final ScalarConverter converter;

  JsonScalarReader(DataType type, ScalarConverter converter) {
    this.isText = type instanceof StringType;
    this.converter = converter;
  }

  @Override
  public @Nullable Object read(JsonParser parser, DecodeReport report) throws IOException {
    switch (parser.currentTokenId()) {
      case JsonTokenId.ID_STRING -> {
        return converter.text(
            parser.getTextCharacters(), parser.getTextOffset(), parser.getTextLength());
      }
      case JsonTokenId.ID_NUMBER_INT, JsonTokenId.ID_NUMBER_FLOAT -> {
        return parser.isNaN()
            ? converter.fromDouble(parser.getDoubleValue())
            : converter.literal(
                parser.getTextCharacters(), parser.getTextOffset(), parser.getTextLength());
      }
      case JsonTokenId.ID_TRUE, JsonTokenId.ID_FALSE -> {
        return converter.fromBoolean(parser.getBooleanValue());
      }
      default -> {
        String json = StrictJson.copy(parser);
        if (!isText) {
          throw converter.typeMismatch(unquoted(json));
        }
        return CatalystValues.string(json);
      }
    }
  }
}
