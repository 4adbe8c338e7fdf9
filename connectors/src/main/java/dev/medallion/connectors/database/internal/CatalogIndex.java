package dev.medallion.connectors.database.internal;

import java.sql.SQLException;
import java.util.List;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;

/** An index over all the rows of a table. A column that is an expression has an empty name. */
public record CatalogIndex(String name, List<String> columns, boolean unique) {

  public static List<CatalogIndex> read(JdbcSession session, TableName table) throws SQLException {
    record Part(String index, boolean unique, String column) {}
    return session
        .list(
            session.dialect().indexesQuery(),
            row -> new Part(row.getString(1), row.getBoolean(2), row.getString(3)),
            table.schema(),
            table.name())
        .stream()
        .collect(Collectors.groupingBy(Part::index, TreeMap::new, Collectors.toList()))
        .values()
        .stream()
        .map(
            parts ->
                new CatalogIndex(
                    parts.get(0).index(),
                    parts.stream().map(Part::column).toList(),
                    parts.get(0).unique()))
        .toList();
  }

  /** Whether it leads straight to the rows with given values in these columns. */
  public boolean covers(Set<String> keys) {
    return (unique && keys.containsAll(columns))
        || keys.equals(columns.stream().limit(keys.size()).collect(Collectors.toSet()));
  }
}
