package dev.medallion.connectors.database;

import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.util.List;

/** How PostgreSQL's values are read. A type that Spark lacks arrives as PostgreSQL prints it. */
record PostgresReading() implements Dialect.Reading {
  @Override
  public SourceColumn column(ResultSetMetaData result, int index) throws SQLException {
    String name = result.getColumnLabel(index);
    boolean array = result.getColumnType(index) == java.sql.Types.ARRAY;
    String type = result.getColumnTypeName(index).substring(array ? 1 : 0);
    SourceColumn single =
        type.equals("numeric")
            ? SourceColumn.decimal(name, result.getPrecision(index), result.getScale(index))
            : SourceColumn.of(name, scalar(type));
    return array ? single.asArray() : single;
  }

  @Override
  public String hash(List<String> columns) {
    return "('x' || left(md5(ROW(" + String.join(", ", columns) + ")::text), 15))::bit(60)::bigint";
  }

  /** A view has no rows of its own, and is often made again. */
  @Override
  public String identity(Session session, TableName table) throws SQLException {
    String query = "SELECT oid FROM pg_class WHERE oid = to_regclass(?) AND relkind IN ('r', 'p')";
    return String.join("", session.texts(query, session.dialect().quote(table)));
  }

  private static Scalar scalar(String type) {
    return switch (type) {
      case "bool" -> Scalar.BOOLEAN;
      case "int2", "smallserial" -> Scalar.SHORT;
      case "int4", "serial" -> Scalar.INT;
      case "int8", "bigserial", "oid" -> Scalar.LONG;
      case "float4" -> Scalar.FLOAT;
      case "float8" -> Scalar.DOUBLE;
      case "bytea" -> Scalar.BINARY;
      case "date" -> Scalar.DATE;
      case "timestamptz" -> Scalar.INSTANT;
      case "timestamp" -> Scalar.WALL_CLOCK;
      default -> Scalar.TEXT;
    };
  }
}
