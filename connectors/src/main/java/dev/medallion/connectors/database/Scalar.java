package dev.medallion.connectors.database;

import java.util.Arrays;
import java.util.Optional;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;

/** The forms in which single values pass between Spark and a database. */
enum Scalar {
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
  INSTANT(DataTypes.TimestampType),
  WALL_CLOCK(DataTypes.TimestampNTZType),
  JSON(DataTypes.StringType);

  @SuppressWarnings("ImmutableEnumChecker")
  private final DataType type;

  Scalar(DataType type) {
    this.type = type;
  }

  /** The form of a type that both databases have. */
  static Optional<Scalar> of(DataType type) {
    return Arrays.stream(values())
        .filter(scalar -> scalar.type.getClass().isInstance(type))
        .findFirst();
  }

  DataType type() {
    return type;
  }

  boolean isTimestamp() {
    return this == INSTANT || this == WALL_CLOCK;
  }
}
