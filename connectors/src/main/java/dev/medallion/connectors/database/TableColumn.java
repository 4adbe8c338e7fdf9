package dev.medallion.connectors.database;

import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/**
 * A column as the database's catalog describes it.
 *
 * @param type the type without its length or precision
 * @param fullType the type as it was declared
 * @param scale the digits that it keeps after the point, of a number or of a second; negative where
 *     it does not round
 * @param collation empty unless the column holds text
 */
record TableColumn(
    String name, String type, String fullType, int scale, String collation, String comment) {

  /** Reads the six components from a query that has them in order. */
  static TableColumn from(ResultSet row) throws SQLException {
    return new TableColumn(
        row.getString(1),
        row.getString(2),
        row.getString(3),
        row.getInt(4),
        row.getString(5),
        row.getString(6));
  }

  /** The column of exactly this name, or else one whose name differs only in letter case. */
  static Optional<TableColumn> find(List<TableColumn> columns, String name) {
    return columns.stream()
        .filter(column -> column.name.equalsIgnoreCase(name))
        .max(Comparator.comparing(column -> column.name.equals(name)));
  }

  boolean holdsText() {
    return !collation.isEmpty();
  }
}
