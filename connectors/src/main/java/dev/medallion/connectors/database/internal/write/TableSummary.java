package dev.medallion.connectors.database.internal.write;

import dev.medallion.connectors.database.internal.CatalogColumn;
import dev.medallion.connectors.database.internal.JdbcSession;
import java.io.Serializable;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * What a table should hold, by the ledger. The ledger outlives a table that is emptied, created
 * again or restored alone, so its batch numbers do not show that.
 *
 * @param rows the rows that it had, plus those that loads have added since
 * @param exact whether more rows are wrong too, as they are in a mirror that has just lost some
 * @param storageId see {@link SinkDialect#storageId}
 */
record TableSummary(long rows, boolean exact, String storageId, RowSample sample)
    implements Serializable {
  /**
   * The hashes of some rows that the last update wrote. They tell an older table of the same size.
   *
   * @param columns the hashed columns, each with its type
   */
  record RowSample(SortedMap<String, String> columns, List<Long> hashes) implements Serializable {
    static final int SIZE = 100;
    static final RowSample NONE = new RowSample(new TreeMap<>(), List.of());

    static SortedMap<String, String> typesOf(Stream<CatalogColumn> columns) {
      SortedMap<String, String> types = new TreeMap<>();
      columns.forEach(column -> types.put(column.name(), column.fullType()));
      return types;
    }

    /** The expression for the hash of a row of the table called t. */
    static String hash(JdbcSession session, SortedMap<String, String> columns) {
      return session
          .dialect()
          .hash(columns.keySet().stream().map(name -> "t." + session.quote(name)).toList());
    }
  }

  TableSummary appended(long added) {
    return new TableSummary(rows + added, exact && added == 0, storageId, sample);
  }
}
