package dev.medallion.connectors.internal.spark;

import dev.medallion.internal.Schemas;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.spark.sql.delta.TypeWidening;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.AtomicType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.NullType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** Finds the columns that hold every value of files with different schemas. */
public final class FileSchemaMerger {
  private FileSchemaMerger() {}

  /**
   * The columns of both, each with a type that both widen to without loss.
   *
   * @throws IllegalArgumentException naming a column that has no such type
   */
  public static StructType merge(StructType earlier, StructType later) {
    return merge("", earlier, later);
  }

  private static StructType merge(String parent, StructType earlier, StructType later) {
    StructType merged = new StructType();
    for (StructField field : earlier.fields()) {
      DataType other = Schemas.field(later, field.name()).orElse(field).dataType();
      merged =
          merged.add(
              field.name(),
              wider(parent + field.name(), field.dataType(), other),
              true,
              field.metadata());
    }
    for (StructField field : later.fields()) {
      merged = Schemas.has(earlier, field.name()) ? merged : merged.add(field);
    }
    return merged;
  }

  private static DataType wider(String name, DataType earlier, DataType later) {
    if (earlier.equals(later) || later instanceof NullType) {
      return earlier;
    }
    if (earlier instanceof NullType) {
      return later;
    }
    if (earlier instanceof StructType one && later instanceof StructType other) {
      return merge(name + ".", one, other);
    }
    if (earlier instanceof ArrayType one && later instanceof ArrayType other) {
      return new ArrayType(wider(name, one.elementType(), other.elementType()), true);
    }
    if (earlier instanceof MapType one && later instanceof MapType other) {
      return new MapType(
          wider(name, one.keyType(), other.keyType()),
          wider(name, one.valueType(), other.valueType()),
          true);
    }
    List<DataType> candidates = new ArrayList<>(List.of(earlier, later, DataTypes.DoubleType));
    int scale = Math.max(scale(earlier), scale(later));
    IntStream.rangeClosed(Math.max(1, scale), DecimalType.MAX_PRECISION())
        .forEach(precision -> candidates.add(new DecimalType(precision, scale)));
    return candidates.stream()
        .filter(type -> widens(earlier, type) && widens(later, type))
        .findFirst()
        .orElseThrow(
            () ->
                new IllegalArgumentException(
                    "\""
                        + name
                        + "\" is "
                        + later.sql()
                        + ", and "
                        + earlier.sql()
                        + " in earlier files"));
  }

  private static int scale(DataType type) {
    return type instanceof DecimalType decimal ? decimal.scale() : 0;
  }

  private static boolean widens(DataType from, DataType to) {
    return from instanceof AtomicType narrow
        && to instanceof AtomicType wide
        && TypeWidening.isTypeChangeSupported(narrow, wide);
  }
}
