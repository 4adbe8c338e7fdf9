package dev.medallion.formats.internal.debezium;

import com.fasterxml.jackson.core.JsonToken;
import dev.medallion.formats.internal.avro.AvroValueReader;
import dev.medallion.formats.internal.json.JsonValueReader;
import dev.medallion.formats.internal.json.StrictJson;
import dev.medallion.formats.internal.spark.CatalystValues;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.stream.IntStream;
import org.apache.avro.Schema;
import org.jspecify.annotations.Nullable;

/** What PostgreSQL's connector sends for a large value that an update did not change. */
final class ToastPlaceholder {
  /** What a reader gives in place of the value. */
  static final Object FOUND = new Object();

  private final String text;
  private final byte[] bytes;
  private final String base64;
  private final Set<Object> items;

  ToastPlaceholder(String text) {
    this.text = text;
    this.bytes = text.getBytes(StandardCharsets.UTF_8);
    this.base64 = Base64.getEncoder().encodeToString(bytes);
    this.items =
        Set.of(
            CatalystValues.string(text),
            CatalystValues.string(UUID.nameUUIDFromBytes(bytes).toString()));
  }

  /** A reader that knows the placeholder, whatever the type of its column. */
  JsonValueReader guard(JsonValueReader reader) {
    String hstore = "{" + StrictJson.quote(text) + ":" + StrictJson.quote(text) + "}";
    Set<String> forms = Set.copyOf(List.of(text, base64, HexFormat.of().formatHex(bytes), hstore));
    return (parser, report) ->
        parser.currentToken() == JsonToken.VALUE_STRING
                && parser.getTextLength() >= text.length()
                && forms.contains(parser.getText())
            ? FOUND
            : screen(reader.read(parser, report));
  }

  AvroValueReader guard(Schema writer, AvroValueReader reader) {
    return (in, report) -> {
      int start = in.position();
      Schema.Type kind = in.readBranch(writer).getType();
      if ((kind == Schema.Type.STRING || kind == Schema.Type.BYTES) && in.readEquals(bytes)) {
        return FOUND;
      }
      in.rewind(start);
      return screen(reader.read(in, report));
    };
  }

  /** An array or a map holds it as its one item, and an array of numbers as its bytes. */
  private @Nullable Object screen(@Nullable Object value) {
    @Nullable Object[] values = CatalystValues.elements(value);
    boolean found =
        values.length == 1
            ? (values[0] != null && items.contains(values[0]))
                || (values[0] instanceof byte[] raw && Arrays.equals(raw, bytes))
            : values.length == bytes.length
                && IntStream.range(0, bytes.length)
                    .allMatch(
                        index ->
                            values[index] instanceof Number number
                                && number.longValue() == bytes[index]);
    return found ? FOUND : value;
  }
}
