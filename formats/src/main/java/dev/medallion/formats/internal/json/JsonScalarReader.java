package dev.medallion.formats.internal.json;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonTokenId;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.values.ScalarConverter;
import dev.medallion.formats.internal.values.ValueConversionException;
import java.io.IOException;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;

/** Hands a JSON token to the maker of a scalar type, straight from the parser's buffer. */
final class JsonScalarReader implements JsonValueReader {
  private final boolean isText;
  private final ScalarConverter scalar;

  JsonScalarReader(DataType type, ScalarConverter scalar) {
    this.isText = type instanceof StringType;
    this.scalar = scalar;
  }

  @Override
  public @Nullable Object read(JsonParser parser, DecodeReport findings) throws IOException {
    switch (parser.currentTokenId()) {
      case JsonTokenId.ID_STRING -> {
        return scalar.text(
            parser.getTextCharacters(), parser.getTextOffset(), parser.getTextLength());
      }
      case JsonTokenId.ID_NUMBER_INT, JsonTokenId.ID_NUMBER_FLOAT -> {
        return parser.isNaN()
            ? scalar.float64(parser.getDoubleValue())
            : scalar.literal(
                parser.getTextCharacters(), parser.getTextOffset(), parser.getTextLength());
      }
      case JsonTokenId.ID_TRUE, JsonTokenId.ID_FALSE -> {
        return scalar.flag(parser.getBooleanValue());
      }
      default -> {
        String json = StrictJson.copy(parser);
        if (!isText) {
          throw scalar.wrongKind(ValueConversionException.bare(json));
        }
        return UTF8String.fromString(json);
      }
    }
  }
}
