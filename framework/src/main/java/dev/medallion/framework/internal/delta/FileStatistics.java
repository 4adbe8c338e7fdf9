package dev.medallion.framework.internal.delta;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.DecimalNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.databind.node.TextNode;
import dev.medallion.framework.internal.spark.PortableStatistics;
import dev.medallion.framework.internal.spark.parquet.ParquetFile;
import dev.medallion.internal.Json;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.LocalDate;
import java.util.Arrays;
import java.util.Optional;
import java.util.Set;
import org.apache.parquet.column.statistics.Statistics;
import org.apache.parquet.io.api.Binary;
import org.apache.spark.sql.catalyst.util.DateTimeUtils;
import org.apache.spark.sql.delta.stats.StatisticsCollection;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DateType;
import org.apache.spark.sql.types.DatetimeType;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.TimestampType;

/** The statistics of a file from {@link ParquetFile}, as Delta's own writer would state them. */
final class FileStatistics {
  private static final int TEXT_PREFIX = 64;

  private FileStatistics() {}

  static String of(ParquetFile file, StructType schema, Set<String> indexed) {
    ObjectNode json = JsonNodeFactory.instance.objectNode().put("numRecords", file.rows());
    ObjectNode least = json.putObject("minValues");
    ObjectNode greatest = json.putObject("maxValues");
    ObjectNode nulls = json.putObject("nullCount");
    for (int column = 0; column < schema.size(); column++) {
      String name = schema.fields()[column].name();
      DataType type = schema.fields()[column].dataType();
      if (!indexed.contains(name) || !PortableStatistics.hasBounds(type)) {
        continue;
      }
      Statistics<?> bounds = file.bounds(column);
      nulls.put(name, bounds.getNumNulls());
      if (bounds.hasNonNullValue() && type instanceof StringType) {
        prefix((Binary) bounds.genericGetMin(), -1).ifPresent(text -> least.put(name, text));
        prefix((Binary) bounds.genericGetMax(), 1).ifPresent(text -> greatest.put(name, text));
      } else if (bounds.hasNonNullValue()) {
        least.set(name, bound(bounds.genericGetMin(), type));
        greatest.set(name, bound(bounds.genericGetMax(), type));
      }
    }
    return json.toString();
  }

  /**
   * A short text that is at or beyond the value: below it for -1, and above it for 1. Bytes that
   * are not UTF-8 may have none.
   */
  private static Optional<String> prefix(Binary value, int outwards) {
    String text = value.toStringUsingUTF8();
    String prefix =
        outwards < 0
            ? StatisticsCollection.truncateMinStringAgg(TEXT_PREFIX, text)
            : StatisticsCollection.truncateMaxStringAgg(TEXT_PREFIX, text);
    return Optional.ofNullable(prefix)
        .filter(
            bound ->
                outwards
                        * Arrays.compareUnsigned(
                            bound.getBytes(java.nio.charset.StandardCharsets.UTF_8),
                            value.getBytes())
                    >= 0);
  }

  private static JsonNode bound(Object value, DataType type) {
    if (type instanceof DecimalType decimal) {
      BigInteger unscaled =
          value instanceof Binary bytes
              ? new BigInteger(bytes.getBytes())
              : BigInteger.valueOf(((Number) value).longValue());
      return DecimalNode.valueOf(new BigDecimal(unscaled, decimal.scale()));
    }
    if (!(type instanceof DatetimeType)) {
      return Json.toTree(value);
    }
    long number = ((Number) value).longValue();
    Object time =
        type instanceof DateType
            ? LocalDate.ofEpochDay(number)
            : type instanceof TimestampType
                ? DateTimeUtils.microsToInstant(number)
                : DateTimeUtils.microsToLocalDateTime(number);
    return TextNode.valueOf(time.toString());
  }
}
