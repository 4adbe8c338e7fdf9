package dev.medallion.connectors.database;

import dev.medallion.internal.Schemas;
import java.io.Serializable;
import java.util.Optional;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.types.AnsiIntervalType;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.TimeType;
import org.apache.spark.sql.types.VariantType;

/**
 * A column of the rows that are loaded.
 *
 * @param type its type in Spark
 * @param scalar the form in which its values, or its elements, are sent
 */
record StoredColumn(String name, DataType type, Scalar scalar) implements Serializable {
  /** Spark's defaults would drop the nulls and the microseconds. */
  static StoredColumn of(StructField field, Dialect dialect) {
    DataType type = field.dataType();
    DataType single =
        type instanceof ArrayType array && dialect.hasArrays() ? array.elementType() : type;
    boolean nested =
        type instanceof ArrayType
            || type instanceof MapType
            || type instanceof StructType
            || type instanceof VariantType;
    return new StoredColumn(
        field.name(), type, Scalar.of(single).orElse(nested ? Scalar.JSON : Scalar.TEXT));
  }

  boolean isArray() {
    return type instanceof ArrayType && scalar != Scalar.JSON;
  }

  /** The precision and scale of a decimal column, or of its elements. */
  DecimalType decimal() {
    return (DecimalType) (type instanceof ArrayType array ? array.elementType() : type);
  }

  /** The column's values in the form that is sent. */
  Column values() {
    Column column = Schemas.column(name);
    if (scalar == Scalar.JSON) {
      return Schemas.json(column);
    }
    return isSpelledOut() ? column.cast(DataTypes.StringType) : column;
  }

  /** The comment by which the column is read back as the type that it had. */
  Optional<String> note(Dialect dialect) {
    boolean needed = isSpelledOut() ? isCastFromText() : !isArray() && dialect.lacks(scalar);
    return needed ? Optional.of(TypeNote.of(type)) : Optional.empty();
  }

  private boolean isSpelledOut() {
    return scalar == Scalar.TEXT && !isArray() && !(type instanceof StringType);
  }

  private boolean isCastFromText() {
    return type instanceof AnsiIntervalType || type instanceof TimeType;
  }
}
