package dev.medallion.connectors.database.internal.spark;

import dev.medallion.connectors.database.internal.JdbcSession;
import java.sql.SQLException;
import org.apache.spark.sql.connector.read.InputPartition;

/** The rows that one task reads. */
@FunctionalInterface
public interface JdbcPartition extends InputPartition {
  /** The condition that every row meets. */
  String ALL = "1 = 1";

  /** A query that starts with the relation's columns, and which of its rows to keep. */
  record FilteredQuery(String query, JdbcSession.RowMapper<Boolean> filter) {}

  /** Called on the executor, in the transaction that then runs the query. */
  FilteredQuery plan(JdbcSession session) throws SQLException;

  /** All the rows of a query. */
  static JdbcPartition of(String query) {
    return session -> new FilteredQuery(query, row -> true);
  }
}
