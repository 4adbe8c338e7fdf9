package dev.medallion.framework.internal.delta;

import dev.medallion.framework.internal.spark.InternalRows;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.apache.spark.sql.delta.schema.SchemaUtils;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** Which of Spark's types a Delta table can hold, and what they ask of its protocol. */
public final class StorableTypes {
  private StorableTypes() {}

  /** Why a table cannot have these columns, if it cannot. */
  public static Optional<String> problem(StructType schema) {
    for (StructField field : schema.fields()) {
      String column = "the column " + field.name() + " is " + field.dataType().sql();
      if (org.apache.spark.sql.util.SchemaUtils.hasNonUTF8BinaryCollation(field.dataType())) {
        return Optional.of(
            column
                + ", and Delta stores no collation. Leave out COLLATE, and compare lower("
                + field.name()
                + ") where case must not count.");
      }
      if (!SchemaUtils.findUnsupportedDataTypes(new StructType().add(field)).isEmpty()) {
        return Optional.of(
            column + ", which Delta cannot store. Cast it to a number or to STRING.");
      }
    }
    return Optional.empty();
  }

  /** Why rows cannot be found by this key, or filed by these partition columns, if they cannot. */
  public static Optional<String> keyProblem(
      StructType schema, List<String> key, List<String> partitionColumns) {
    for (StructField field : schema.fields()) {
      String name = field.name();
      DataType type = field.dataType();
      if (key.stream().anyMatch(name::equalsIgnoreCase) && !InternalRows.isOrderable(type)) {
        String instead = type instanceof MapType ? "array_sort(map_entries(%s))" : "to_json(%s)";
        return Optional.of(
            "rows cannot be identified by %s, since Spark cannot compare %s. Use \"%s AS %s\"."
                .formatted(name, type.sql(), instead.replace("%s", name), name));
      }
      if (partitionColumns.stream().anyMatch(name::equalsIgnoreCase)
          && (type instanceof StructType || type instanceof ArrayType || type instanceof MapType)) {
        return Optional.of(
            "a table cannot be partitioned by " + name + ", which is " + type.sql() + ".");
      }
    }
    return Optional.empty();
  }

  /**
   * The properties that let an existing table gain these columns. Delta adds them only to a new
   * one.
   */
  public static Map<String, String> tableFeatures(StructType schema) {
    Map<String, String> properties = new TreeMap<>();
    if (SchemaUtils.checkForTimestampNTZColumnsRecursively(schema)) {
      properties.put("delta.feature.timestampNtz", "supported");
    }
    if (SchemaUtils.checkForVariantTypeColumnsRecursively(schema)) {
      properties.put("delta.feature.variantType", "supported");
    }
    return properties;
  }
}
