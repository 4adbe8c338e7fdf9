package dev.medallion.connectors.database.internal.read;

import dev.medallion.connectors.database.internal.JdbcEndpoint;
import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SourceColumn;
import dev.medallion.framework.MedallionException;
import java.io.Serializable;
import java.math.BigDecimal;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;

/**
 * A table or a query, with its columns as they were when it was opened.
 *
 * @param label how messages name it
 * @param from the SQL that names it
 */
record SourceRelation(
    JdbcEndpoint endpoint, String label, String from, List<SourceColumn> columns, int fetchSize)
    implements Serializable {
  private static final String ALIAS = "src";

  /** Asks the database for the columns. */
  static SourceRelation describe(
      JdbcEndpoint endpoint, JdbcSession session, String label, String source, int fetchSize)
      throws SQLException {
    String from = source + " AS " + ALIAS;
    List<SourceColumn> columns = new ArrayList<>();
    try (ResultSet none = session.stream("SELECT * FROM " + from + " LIMIT 0", fetchSize)) {
      ResultSetMetaData result = none.getMetaData();
      for (int index = 1; index <= result.getColumnCount(); index++) {
        columns.add(endpoint.dialect().column(result, index));
      }
    }
    Set<String> names = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    for (SourceColumn column : columns) {
      if (!names.add(column.name())) {
        throw new MedallionException(
            "There are two columns \"%s\" in %s. Read a query that gives one of them another name."
                .formatted(column.name(), label));
      }
    }
    return new SourceRelation(endpoint, label, from, columns, fetchSize);
  }

  SourceRelation with(List<SourceColumn> others) {
    return new SourceRelation(endpoint, label, from, others, fetchSize);
  }

  StructType schema() {
    return DataTypes.createStructType(
        columns.stream()
            .map(column -> DataTypes.createStructField(column.name(), column.type(), true))
            .toList());
  }

  Optional<SourceColumn> column(String name) {
    return columns.stream().filter(column -> column.name().equalsIgnoreCase(name)).findFirst();
  }

  /** A column as SQL. */
  String reference(String column) {
    return ALIAS + "." + endpoint.dialect().quote(column);
  }

  /** A condition that compares a column with a position on its range type. */
  String compare(SourceColumn column, String operator, BigDecimal position) {
    return reference(column.name())
        + " "
        + operator
        + " "
        + Objects.requireNonNull(column.rangeType()).literal(position);
  }

  /** A query for the columns, and after them any other expressions. */
  String select(String condition, String... more) {
    String values =
        Stream.concat(
                columns.stream()
                    .map(column -> column.selection().formatted(reference(column.name()))),
                Stream.of(more))
            .collect(Collectors.joining(", "));
    return query(values, condition);
  }

  String query(String values, String condition) {
    return "SELECT " + values + " FROM " + from + " WHERE " + condition;
  }

  /**
   * The position of a column's least or greatest value among some rows.
   *
   * @param function MIN or MAX
   */
  Optional<BigDecimal> minOrMax(
      JdbcSession session, String function, SourceColumn column, String condition)
      throws SQLException {
    String value = column.selection().formatted(function + "(" + reference(column.name()) + ")");
    return session.list(query(value, condition), row -> column.position(row, 1)).get(0);
  }

  <T> T call(JdbcEndpoint.SqlFunction<T> work) {
    return endpoint.call("read " + label, work);
  }
}
