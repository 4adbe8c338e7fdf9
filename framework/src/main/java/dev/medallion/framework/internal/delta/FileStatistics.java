package dev.medallion.framework.internal.delta;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.DecimalNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.medallion.framework.internal.spark.parquet.ParquetFile;
import dev.medallion.internal.Json;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.apache.parquet.column.statistics.Statistics;
import org.apache.parquet.io.api.Binary;
import org.apache.spark.sql.catalyst.util.DateTimeUtils;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DateType;
import org.apache.spark.sql.types.DatetimeType;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/**
 * A file's statistics as Delta's log holds them. A bound that JSON cannot carry exactly is left
 * out, which skips nothing.
 */
final class FileStatistics {
  private static final int LONGEST_TEXT = 64;
  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSSXXX").withZone(ZoneOffset.UTC);

  private FileStatistics() {}

  static String of(ParquetFile file, StructType schema, Set<String> indexed) {
    ObjectNode json = JsonNodeFactory.instance.objectNode().put("numRecords", file.rows());
    ObjectNode least = json.putObject("minValues");
    ObjectNode greatest = json.putObject("maxValues");
    ObjectNode nulls = json.putObject("nullCount");
    for (int column = 0; column < schema.size(); column++) {
      StructField field = schema.fields()[column];
      if (indexed.contains(field.name()) && TableLayout.hasBounds(field.dataType())) {
        Statistics<?> bounds = file.bounds(column);
        nulls.put(field.name(), bounds.getNumNulls());
        Optional<JsonNode> min =
            bounds.hasNonNullValue()
                ? bound(bounds.genericGetMin(), field.dataType())
                : Optional.empty();
        Optional<JsonNode> max =
            min.flatMap(found -> bound(bounds.genericGetMax(), field.dataType()));
        if (max.isPresent()) {
          least.set(field.name(), min.orElseThrow());
          greatest.set(field.name(), max.get());
        }
      }
    }
    return json.toString();
  }

  private static Optional<JsonNode> bound(Object value, DataType type) {
    if (type instanceof DecimalType decimal) {
      BigInteger unscaled =
          value instanceof Binary bytes
              ? new BigInteger(bytes.getBytes())
              : BigInteger.valueOf(((Number) value).longValue());
      return Optional.of(DecimalNode.valueOf(new BigDecimal(unscaled, decimal.scale())));
    }
    if (value instanceof Binary bytes) {
      String text = bytes.length() <= LONGEST_TEXT ? bytes.toStringUsingUTF8() : "\uFFFD";
      return text.indexOf('\uFFFD') < 0
          ? Optional.of(JsonNodeFactory.instance.textNode(text))
          : Optional.empty();
    }
    Number number = (Number) value;
    if (type instanceof DatetimeType) {
      Instant time =
          type instanceof DateType
              ? Instant.ofEpochSecond(TimeUnit.DAYS.toSeconds(number.longValue()))
              : DateTimeUtils.microsToInstant(number.longValue());
      // Readers know that Delta cuts a time to milliseconds.
      String text = TIME.format(time);
      return text.matches("[1-9]\\d{3}-.*")
          ? Optional.of(
              JsonNodeFactory.instance.textNode(
                  type instanceof DateType ? text.substring(0, 10) : text))
          : Optional.empty();
    }
    return Double.isFinite(number.doubleValue())
        ? Optional.of(Json.toTree(number))
        : Optional.empty();
  }
}
