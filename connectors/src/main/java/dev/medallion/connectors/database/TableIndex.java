package dev.medallion.connectors.database;

import java.sql.SQLException;
import java.util.List;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;

/** An index over all the rows of a table. A column that is an expression has an empty name. */
record TableIndex(String name, List<String> columns, boolean unique) {

  /**
   * Reads a query of an index's name, whether it is unique, and a column, in the columns' order.
   */
  static List<TableIndex> read(Session session, String query, Object... parameters)
      throws SQLException {
    record Part(String index, boolean unique, String column) {}
    return session
        .list(
            query,
            row -> new Part(row.getString(1), row.getBoolean(2), row.getString(3)),
            parameters)
        .stream()
        .collect(Collectors.groupingBy(Part::index, TreeMap::new, Collectors.toList()))
        .values()
        .stream()
        .map(
            parts ->
                new TableIndex(
                    parts.get(0).index(),
                    parts.stream().map(Part::column).toList(),
                    parts.get(0).unique()))
        .toList();
  }

  /** Whether it leads straight to the rows with given values in these columns. */
  boolean finds(Set<String> keys) {
    return (unique && keys.containsAll(columns))
        || keys.equals(columns.stream().limit(keys.size()).collect(Collectors.toSet()));
  }
}
