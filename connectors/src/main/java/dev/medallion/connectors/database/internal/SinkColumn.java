package dev.medallion.connectors.database.internal;

import dev.medallion.internal.Schemas;
import java.io.Serializable;
import java.util.Optional;
import java.util.Set;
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
 * @param valueType the form in which its values, or its elements, are sent
 */
public record SinkColumn(String name, DataType type, ValueType valueType) implements Serializable {
  /** Starts the comment that names a column's Spark type, where the database's type does not. */
  static final String TYPE_COMMENT = "medallion:v1:";

  /** The form in which a database, with or without arrays, takes the field. */
  public static SinkColumn of(StructField field, boolean hasArrays) {
    DataType type = field.dataType();
    DataType single = type instanceof ArrayType array && hasArrays ? array.elementType() : type;
    boolean nested =
        type instanceof ArrayType
            || type instanceof MapType
            || type instanceof StructType
            || type instanceof VariantType;
    return new SinkColumn(
        field.name(), type, ValueType.of(single).orElse(nested ? ValueType.JSON : ValueType.TEXT));
  }

  public boolean isArray() {
    return type instanceof ArrayType && valueType != ValueType.JSON;
  }

  /** The precision and scale of a decimal column, or of its elements. */
  public DecimalType decimal() {
    return (DecimalType) (type instanceof ArrayType array ? array.elementType() : type);
  }

  /** The column's values in the form that is sent. */
  public Column values() {
    Column column = Schemas.column(name);
    if (valueType == ValueType.JSON) {
      return Schemas.json(column);
    }
    return isSentAsText() ? column.cast(DataTypes.StringType) : column;
  }

  /**
   * The comment by which the column is read back as the type that it had.
   *
   * @param lacking the types that the database stores as another
   */
  public Optional<String> typeComment(Set<ValueType> lacking) {
    boolean needed =
        isSentAsText()
            ? type instanceof AnsiIntervalType || type instanceof TimeType
            : !isArray() && lacking.contains(valueType);
    return needed ? Optional.of(TYPE_COMMENT + type.catalogString()) : Optional.empty();
  }

  private boolean isSentAsText() {
    return valueType == ValueType.TEXT && !isArray() && !(type instanceof StringType);
  }
}
