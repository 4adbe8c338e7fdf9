package dev.medallion.framework.internal.delta;

import static org.apache.spark.sql.functions.hex;

import dev.medallion.internal.Schemas;
import java.util.HashMap;
import java.util.Map;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.AtomicType;
import org.apache.spark.sql.types.BinaryType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.NullType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** Which types hold all the values of which others. */
public final class ColumnTypes {
  private ColumnTypes() {}

  /** Whether Delta reads stored values of one type as the other, with no rewrite: type widening. */
  public static boolean widens(DataType from, DataType to) {
    if (from instanceof ArrayType before && to instanceof ArrayType after) {
      return widens(before.elementType(), after.elementType());
    }
    return from instanceof AtomicType before
        && to instanceof AtomicType after
        && !before.equals(after)
        && org.apache.spark.sql.delta.TypeWidening.isTypeChangeSupported(before, after);
  }

  /**
   * The rows with each column cast to a type that also holds the stored values, where there is one.
   */
  public static Dataset<Row> fit(Dataset<Row> rows, StructType stored) {
    Map<String, Column> casts = new HashMap<>();
    for (StructField field : rows.schema().fields()) {
      DataType type =
          Schemas.field(stored, field.name())
              .map(held -> common(held.dataType(), field.dataType()))
              .orElse(field.dataType());
      if (!type.equals(field.dataType())) {
        casts.put(field.name(), cast(field, type));
      }
    }
    return casts.isEmpty() ? rows : rows.withColumns(casts);
  }

  /** The type as which incoming values are stored; their own where none holds both. */
  static DataType common(DataType stored, DataType incoming) {
    if (widens(incoming, stored)
        || (stored instanceof StringType && !(incoming instanceof NullType))) {
      return stored;
    }
    if (stored instanceof DecimalType one && incoming instanceof DecimalType other) {
      int scale = Math.max(one.scale(), other.scale());
      int precision =
          scale + Math.max(one.precision() - one.scale(), other.precision() - other.scale());
      return precision <= DecimalType.MAX_PRECISION()
          ? DataTypes.createDecimalType(precision, scale)
          : incoming;
    }
    return incoming;
  }

  /** The column as another type. As text, bytes are hexadecimal and nested values are JSON. */
  static Column cast(StructField field, DataType type) {
    Column value = Schemas.column(field.name());
    if (type instanceof StringType && field.dataType() instanceof BinaryType) {
      return hex(value);
    }
    return type instanceof StringType && !(field.dataType() instanceof AtomicType)
        ? Schemas.json(value)
        : value.cast(type);
  }
}
