package dev.medallion.connectors.database;

import java.sql.SQLException;
import org.apache.spark.sql.catalyst.InternalRow;

/** Sends rows to one table in bulk, inside the session's transaction. */
interface RowWriter {
  /**
   * Takes a row, which the caller may then reuse.
   *
   * @throws Unstorable having taken no part of the row
   */
  void write(InternalRow row) throws SQLException, Unstorable;

  /** Sends what is left. */
  void finish() throws SQLException;

  /** A value that the database has no way to hold. */
  final class Unstorable extends Exception {
    private static final long serialVersionUID = 1L;

    Unstorable(StoredColumn column, String what) {
      super(
          "column \"" + column.name() + "\" has " + what + ", which the database cannot store.",
          null,
          false,
          false);
    }
  }
}
