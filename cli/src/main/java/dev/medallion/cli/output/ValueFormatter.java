package dev.medallion.cli.output;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.StreamWriteFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectWriter;
import com.fasterxml.jackson.databind.node.DecimalNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.medallion.framework.internal.spark.LegacyTimestamps;
import dev.medallion.framework.internal.spark.ScalaConverters;
import dev.medallion.internal.Json;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.sql.Timestamp;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.HexFormat;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Row;
import org.jspecify.annotations.Nullable;

/** Spark's values as text and as JSON. Timestamps are ISO-8601, in UTC. */
public final class ValueFormatter {
  private static final JsonNodeFactory NODES = JsonNodeFactory.instance;
  private static final ObjectWriter PLAIN =
      new ObjectMapper().writer().with(StreamWriteFeature.WRITE_BIGDECIMAL_AS_PLAIN);

  private ValueFormatter() {}

  static Stream<@Nullable Object> cells(Row row) {
    return IntStream.range(0, row.size()).mapToObj(row::get);
  }

  static String json(@Nullable Object value) {
    try {
      return PLAIN.writeValueAsString(node(value));
    } catch (JsonProcessingException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Bytes show as the text that they hold, or else in hexadecimal. */
  public static String text(@Nullable Object value) {
    if (value instanceof byte[] bytes) {
      String text = new String(bytes, UTF_8);
      return text.indexOf('\uFFFD') < 0 && text.indexOf(0) < 0
          ? text
          : "0x" + HexFormat.of().formatHex(bytes);
    }
    JsonNode node = node(value);
    return node.isContainerNode() || node.isBigDecimal() ? json(value) : node.asText();
  }

  public static JsonNode node(@Nullable Object value) {
    if (value instanceof Row row) {
      ObjectNode object = NODES.objectNode();
      String[] names = row.schema().fieldNames();
      for (int index = 0; index < names.length; index++) {
        // A query may give two columns one name, which an object cannot.
        object.set(
            object.has(names[index]) ? names[index] + "_" + (index + 1) : names[index],
            node(row.get(index)));
      }
      return object;
    }
    if (value instanceof scala.collection.Map<?, ?> entries) {
      ObjectNode object = NODES.objectNode();
      ScalaConverters.javaMap(entries).forEach((key, item) -> object.set(text(key), node(item)));
      return object;
    }
    if (value instanceof scala.collection.Iterable<?> items) {
      return NODES
          .arrayNode()
          .addAll(ScalaConverters.list(items).stream().map(ValueFormatter::node).toList());
    }
    return scalar(value);
  }

  private static JsonNode scalar(@Nullable Object value) {
    if (value == null) {
      return NODES.nullNode();
    }
    if (value instanceof BigDecimal decimal) {
      return DecimalNode.valueOf(decimal);
    }
    if (value instanceof Timestamp time) {
      return NODES.textNode(LegacyTimestamps.toInstant(time).toString());
    }
    if (value instanceof LocalDateTime time) {
      return NODES.textNode(DateTimeFormatter.ISO_LOCAL_DATE_TIME.format(time));
    }
    if (value instanceof Number || value instanceof Boolean || value instanceof byte[]) {
      return Json.toTree(value);
    }
    return NODES.textNode(value.toString());
  }
}
