package dev.medallion.connectors.database;

import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.util.List;
import java.util.stream.Collectors;

/** How MySQL's values are read. */
record MySqlReading() implements Dialect.Reading {
  private static final int UNSIGNED_LONG_DIGITS = 20;

  @Override
  public SourceColumn column(ResultSetMetaData result, int index) throws SQLException {
    String name = result.getColumnLabel(index);
    int precision = result.getPrecision(index);
    String type = result.getColumnTypeName(index);
    return switch (type) {
      case "DECIMAL", "DECIMAL UNSIGNED" ->
          SourceColumn.decimal(name, precision, result.getScale(index));
      case "BIGINT UNSIGNED" -> SourceColumn.decimal(name, UNSIGNED_LONG_DIGITS, 0);
      case "BIT" -> bits(name, precision).selecting("%s + 0");
      // The server prints only six digits of a float, but all of a double.
      case "FLOAT", "FLOAT UNSIGNED" -> SourceColumn.of(name, Scalar.FLOAT).selecting("%s + 0e0");
      case "YEAR" -> SourceColumn.of(name, Scalar.SHORT).selecting("%s + 0");
      // It may be negative, or more than a day.
      case "TIME" -> SourceColumn.of(name, Scalar.TEXT).selecting("CAST(%s AS CHAR)");
      default -> SourceColumn.of(name, scalar(type));
    };
  }

  @Override
  public String hash(List<String> columns) {
    String values =
        columns.stream()
            .map(column -> "COALESCE(HEX(CAST(" + column + " AS BINARY)), '-')")
            .collect(Collectors.joining(", "));
    return "CAST(CONV(LEFT(SHA2(CONCAT_WS(',', " + values + "), 256), 15), 16, 10) AS SIGNED)";
  }

  /** Nothing that MySQL shows of a table outlasts ALTER TABLE. */
  @Override
  public String identity(Session session, TableName table) {
    return "";
  }

  private static SourceColumn bits(String name, int count) {
    if (count == Long.SIZE) {
      return SourceColumn.decimal(name, UNSIGNED_LONG_DIGITS, 0);
    }
    return SourceColumn.of(name, count == 1 ? Scalar.BOOLEAN : Scalar.LONG);
  }

  private static Scalar scalar(String type) {
    return switch (type) {
      case "TINYINT" -> Scalar.BYTE;
      case "TINYINT UNSIGNED", "SMALLINT" -> Scalar.SHORT;
      case "SMALLINT UNSIGNED", "MEDIUMINT", "MEDIUMINT UNSIGNED", "INT" -> Scalar.INT;
      case "INT UNSIGNED", "BIGINT" -> Scalar.LONG;
      case "DOUBLE", "DOUBLE UNSIGNED" -> Scalar.DOUBLE;
      case "DATE" -> Scalar.DATE;
      case "TIMESTAMP" -> Scalar.INSTANT;
      case "DATETIME" -> Scalar.WALL_CLOCK;
      default ->
          type.matches(".*(BINARY|BLOB)|GEOMETRY|VECTOR|UNKNOWN") ? Scalar.BINARY : Scalar.TEXT;
    };
  }
}
