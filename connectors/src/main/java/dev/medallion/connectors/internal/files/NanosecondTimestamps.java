package dev.medallion.connectors.internal.files;

import static org.apache.spark.sql.functions.call_function;
import static org.apache.spark.sql.functions.exists;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.map_entries;
import static org.apache.spark.sql.functions.map_from_entries;
import static org.apache.spark.sql.functions.pmod;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.timestamp_micros;
import static org.apache.spark.sql.functions.to_json;
import static org.apache.spark.sql.functions.transform;
import static org.apache.spark.sql.functions.when;

import dev.medallion.connectors.internal.spark.FileSchema;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.internal.Schemas;
import java.time.Duration;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.TimestampType;

/** Turns Parquet's nanosecond counts into Spark's timestamps, which end at the microsecond. */
final class NanosecondTimestamps {
  private static final long NANOS_IN_A_MICRO = 1000;

  private NanosecondTimestamps() {}

  /**
   * The rows with the file's logical types, and with the exact counts of the columns that were cut.
   */
  static Dataset<Row> convert(Dataset<Row> rows, FileSchema file) {
    Map<String, Column> converted = new LinkedHashMap<>();
    List<Column> exact = new ArrayList<>();
    Column anyCut = lit(false);
    for (StructField field : file.physical().fields()) {
      DataType logical = file.logical().apply(field.name()).dataType();
      if (!logical.equals(field.dataType())) {
        Column value = Schemas.column(field.name());
        Column cut = isCut(value, field.dataType(), logical);
        converted.put(field.name(), timestamps(value, field.dataType(), logical));
        exact.add(when(cut, value).as(field.name()));
        anyCut = anyCut.or(cut);
      }
    }
    return converted.isEmpty()
        ? rows
        : rows.withColumn(
                MetadataColumns.RAW_NANOS,
                when(anyCut, to_json(struct(exact.toArray(Column[]::new)))))
            .withColumns(converted);
  }

  private static Column timestamps(Column value, DataType from, DataType to) {
    if (from.equals(to)) {
      return value;
    }
    if (from instanceof StructType counts && to instanceof StructType times) {
      return when(
          value.isNotNull(),
          struct(
              Arrays.stream(counts.fields())
                  .map(
                      field ->
                          timestamps(
                                  value.getField(field.name()),
                                  field.dataType(),
                                  times.apply(field.name()).dataType())
                              .as(field.name()))
                  .toArray(Column[]::new)));
    }
    if (from instanceof ArrayType counts && to instanceof ArrayType times) {
      return transform(value, item -> timestamps(item, counts.elementType(), times.elementType()));
    }
    if (from instanceof MapType counts && to instanceof MapType times) {
      return map_from_entries(timestamps(map_entries(value), entries(counts), entries(times)));
    }
    Column micros =
        call_function(
            "div", value.minus(pmod(value, lit(NANOS_IN_A_MICRO))), lit(NANOS_IN_A_MICRO));
    return to instanceof TimestampType
        ? timestamp_micros(micros)
        : lit(LocalDate.EPOCH.atStartOfDay())
            .plus(lit(Duration.ofNanos(NANOS_IN_A_MICRO)).multiply(micros));
  }

  private static Column isCut(Column value, DataType from, DataType to) {
    if (from.equals(to)) {
      return lit(false);
    }
    if (from instanceof StructType counts && to instanceof StructType times) {
      return Arrays.stream(counts.fields())
          .map(
              field ->
                  isCut(
                      value.getField(field.name()),
                      field.dataType(),
                      times.apply(field.name()).dataType()))
          .reduce(lit(false), Column::or);
    }
    if (from instanceof ArrayType counts && to instanceof ArrayType times) {
      return exists(value, item -> isCut(item, counts.elementType(), times.elementType()));
    }
    if (from instanceof MapType counts && to instanceof MapType times) {
      return isCut(map_entries(value), entries(counts), entries(times));
    }
    return value.mod(NANOS_IN_A_MICRO).notEqual(0);
  }

  private static ArrayType entries(MapType map) {
    return new ArrayType(
        new StructType().add("key", map.keyType()).add("value", map.valueType()), true);
  }
}
