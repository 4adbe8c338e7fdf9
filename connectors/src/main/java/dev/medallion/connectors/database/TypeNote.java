package dev.medallion.connectors.database;

import java.util.Optional;
import org.apache.spark.sql.types.DataType;

/** A column's comment that names its Spark type, where the database's own type does not tell. */
final class TypeNote {
  private static final String PREFIX = "medallion:v1:";

  private TypeNote() {}

  static String of(DataType type) {
    return PREFIX + type.catalogString();
  }

  static Optional<DataType> read(String comment) {
    return comment.matches(PREFIX + "[a-z0-9() ]+")
        ? Optional.of(DataType.fromDDL(comment.substring(PREFIX.length())))
        : Optional.empty();
  }
}
