package dev.medallion.connectors.database.internal;

import java.util.Arrays;
import java.util.Optional;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;

/** The forms in which single values pass between Spark and a database. */
public enum ValueType {
  BOOLEAN(DataTypes.BooleanType),
  BYTE(DataTypes.ByteType),
  SHORT(DataTypes.ShortType),
  INT(DataTypes.IntegerType),
  LONG(DataTypes.LongType),
  FLOAT(DataTypes.FloatType),
  DOUBLE(DataTypes.DoubleType),
  DECIMAL(DataTypes.createDecimalType()),
  TEXT(DataTypes.StringType),
  BINARY(DataTypes.BinaryType),
  DATE(DataTypes.DateType),
  TIMESTAMP(DataTypes.TimestampType),
  TIMESTAMP_NTZ(DataTypes.TimestampNTZType),
  JSON(DataTypes.StringType);

  @SuppressWarnings("ImmutableEnumChecker")
  private final DataType type;

  ValueType(DataType type) {
    this.type = type;
  }

  /** The form of a type that both databases have. */
  public static Optional<ValueType> of(DataType type) {
    return Arrays.stream(values())
        .filter(valueType -> valueType.type.getClass().isInstance(type))
        .findFirst();
  }

  DataType type() {
    return type;
  }

  boolean isTimestamp() {
    return this == TIMESTAMP || this == TIMESTAMP_NTZ;
  }
}
