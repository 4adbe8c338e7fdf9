package dev.medallion.connectors.database;

import java.sql.SQLException;
import org.apache.spark.sql.connector.read.InputPartition;

/** The rows that one task reads. */
interface Slice extends InputPartition {
  /** The condition that every row meets. */
  String ALL = "1 = 1";

  /** A query that starts with the relation's columns, and which of its rows to keep. */
  record Plan(String query, Session.Mapper<Boolean> keeps) {}

  /** Called on the executor, in the transaction that then runs the query. */
  Plan plan(Session session) throws SQLException;

  /** All the rows of a query. */
  record Whole(String query) implements Slice {
    @Override
    public Plan plan(Session session) {
      return new Plan(query, row -> true);
    }
  }
}
