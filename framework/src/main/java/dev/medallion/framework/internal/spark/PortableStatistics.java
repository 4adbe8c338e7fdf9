package dev.medallion.framework.internal.spark;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.cfg.JsonNodeFeature;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.databind.util.RawValue;
import com.google.common.base.Suppliers;
import java.io.UncheckedIOException;
import java.time.DateTimeException;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Iterator;
import java.util.List;
import java.util.function.Supplier;
import org.apache.hadoop.fs.Path;
import org.apache.spark.sql.delta.DeltaColumnMapping;
import org.apache.spark.sql.delta.DeltaLog;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DateType;
import org.apache.spark.sql.types.DatetimeType;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.TimestampType;

/**
 * Restates a data file's statistics so that every Delta reader skips files correctly.
 *
 * <p>Polars takes a timestamp's maximum literally, though Delta cuts it to milliseconds, so it is
 * rounded up. delta-rs drops a file that has bounds for some indexed columns and not for others, or
 * NaN as a bound, and cannot open a table with a bound outside the years 1 to 9999. Such a file
 * gets no bounds at all, which every reader takes to mean that it must be read.
 */
public final class PortableStatistics {
  private static final String MIN = "minValues";
  private static final String MAX = "maxValues";
  private static final DateTimeFormatter MILLIS =
      DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSS");

  /** Keeps every digit of a decimal. */
  private static final ObjectMapper JSON =
      JsonMapper.builder()
          .enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS)
          .disable(JsonNodeFeature.STRIP_TRAILING_BIGDECIMAL_ZEROES)
          .build();

  private PortableStatistics() {}

  /** Restating the result changes nothing. */
  public static String of(String statistics, StructType schema) {
    ObjectNode json = parse(statistics);
    if (!restate(json, schema)) {
      json.remove(List.of(MIN, MAX));
    }
    return json.toString();
  }

  /** Whether other readers would drop the file, or fail on it, by these statistics. */
  public static boolean misleads(String statistics, StructType schema) {
    return !restate(parse(statistics), schema);
  }

  /** The lines of a commit that Delta's own commands wrote, with their statistics restated. */
  public static Iterator<String> inCommit(Path file, Iterator<String> lines) {
    if (!file.getName().matches("\\d{20}\\.json")) {
      return lines;
    }
    List<String> actions = com.google.common.collect.Lists.newArrayList(lines);
    Supplier<StructType> schema = Suppliers.memoize(() -> schemaOf(file, actions));
    return actions.stream()
        .map(
            line -> {
              if (!line.startsWith("{\"add\":") || !line.contains(MIN)) {
                return line;
              }
              ObjectNode action = parse(line);
              ObjectNode add = action.withObjectProperty("add");
              if (add.hasNonNull("stats")) {
                add.put("stats", of(add.get("stats").asText(), schema.get()));
              }
              return action.toString();
            })
        .toList()
        .iterator();
  }

  private static StructType schemaOf(Path commit, List<String> actions) {
    for (String line : actions) {
      if (line.startsWith("{\"metaData\":")) {
        return (StructType) DataType.fromJson(parse(line).at("/metaData/schemaString").asText());
      }
    }
    Path table = commit.getParent().getParent();
    return DeltaLog.forTable(org.apache.spark.sql.classic.SparkSession.active(), table)
        .unsafeVolatileSnapshot()
        .schema();
  }

  private static boolean restate(ObjectNode json, StructType schema) {
    return (!json.has(MIN) && !json.has(MAX))
        || restate(
            schema,
            json.path(MIN),
            json.path(MAX),
            json.path("nullCount"),
            json.path("numRecords").asLong());
  }

  /** False where a column that has values lacks a bound which every reader takes. */
  private static boolean restate(
      StructType schema, JsonNode min, JsonNode max, JsonNode nulls, long rows) {
    for (StructField field : schema.fields()) {
      String name = DeltaColumnMapping.getPhysicalName(field);
      DataType type = field.dataType();
      if (type instanceof StructType struct) {
        if (!restate(struct, min.path(name), max.path(name), nulls.path(name), rows)) {
          return false;
        }
      } else if (min.hasNonNull(name) && max.hasNonNull(name)) {
        if (!restate((ObjectNode) min, name, type, -1)
            || !restate((ObjectNode) max, name, type, 1)) {
          return false;
        }
      } else if (hasBounds(type) && nulls.path(name).asLong(rows) != rows) {
        return false;
      }
    }
    return true;
  }

  /**
   * @param outwards -1 for a minimum, and 1 for a maximum
   */
  private static boolean restate(ObjectNode bounds, String name, DataType type, int outwards) {
    JsonNode bound = bounds.get(name);
    if (type instanceof DecimalType && bound.isNumber()) {
      bounds.putRawValue(name, new RawValue(bound.decimalValue().toPlainString()));
    }
    if (!(type instanceof DatetimeType)) {
      return !(type instanceof NumericType && bound.asText().equals("NaN"));
    }
    try {
      if (type instanceof DateType) {
        return isPortable(LocalDate.parse(bound.asText()).getYear());
      }
      boolean zoned = type instanceof TimestampType;
      LocalDateTime time =
          zoned
              ? OffsetDateTime.parse(bound.asText())
                  .withOffsetSameInstant(ZoneOffset.UTC)
                  .toLocalDateTime()
              : LocalDateTime.parse(bound.asText());
      // In UTC, since delta-rs cannot read the seconds in the offset of a local mean time.
      bounds.put(name, MILLIS.format(time) + (outwards > 0 ? "999" : "") + (zoned ? "Z" : ""));
      return isPortable(time.getYear());
    } catch (DateTimeException unreadable) {
      return false;
    }
  }

  /** Whether readers expect bounds of an indexed column of this type. */
  public static boolean hasBounds(DataType type) {
    return type instanceof NumericType
        || type instanceof DatetimeType
        || type instanceof StringType;
  }

  private static boolean isPortable(int year) {
    return year >= 1 && year <= 9999;
  }

  private static ObjectNode parse(String json) {
    try {
      return (ObjectNode) JSON.readTree(json);
    } catch (JsonProcessingException e) {
      throw new UncheckedIOException(e);
    }
  }
}
