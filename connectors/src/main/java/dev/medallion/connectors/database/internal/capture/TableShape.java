package dev.medallion.connectors.database.internal.capture;

import dev.medallion.connectors.database.internal.JdbcSession;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/**
 * What the catalog says of a table, as far as a statement can change its rows without the log
 * saying so: a column with a default, a new type, a partition that is attached or dropped.
 *
 * @param key the columns by which the log names a row; none where it has all the old values
 * @param storage changes when the table is rewritten
 * @param parts its columns and partitions, by name
 */
record TableShape(List<String> key, String storage, Map<String, Part> parts) {
  static final TableShape NONE = new TableShape(List.of(), "", Map.of());

  /**
   * @param revision changes whenever the part is altered
   * @param filled whether adding it may have given values or rows to the table
   */
  record Part(String definition, String revision, boolean filled) {}

  /** Reads a query for each part's name and then its components. */
  static Map<String, Part> parts(JdbcSession session, String query, Object... parameters)
      throws SQLException {
    Map<String, Part> parts = new TreeMap<>();
    session
        .list(
            query,
            row ->
                Map.entry(
                    row.getString(1),
                    new Part(row.getString(2), row.getString(3), row.getBoolean(4))),
            parameters)
        .forEach(part -> parts.put(part.getKey(), part.getValue()));
    return parts;
  }

  /** What has happened since {@code earlier} that only a new snapshot can show. */
  Optional<String> unloggedChangeSince(TableShape earlier) {
    if (!Set.copyOf(key).equals(Set.copyOf(earlier.key))) {
      return Optional.of("its key has changed");
    }
    for (Map.Entry<String, Part> entry : earlier.parts.entrySet()) {
      Part then = entry.getValue();
      Part now = parts.get(entry.getKey());
      if (now == null) {
        return Optional.of("its " + entry.getKey() + " is gone");
      }
      boolean rewritten = !storage.equals(earlier.storage) && !now.revision.equals(then.revision);
      if (rewritten || !now.definition.equals(then.definition)) {
        return Optional.of("its " + entry.getKey() + " was altered");
      }
    }
    // A rewrite fills a new column from a default or an expression, of which no trace may be left.
    return parts.entrySet().stream()
        .filter(part -> part.getValue().filled || !storage.equals(earlier.storage))
        .filter(part -> !earlier.parts.containsKey(part.getKey()))
        .findFirst()
        .map(part -> "its " + part.getKey() + " was added, and may have values");
  }
}
