package dev.medallion.connectors.database.internal.spark;

import dev.medallion.connectors.database.internal.SinkColumn;
import java.sql.SQLException;
import org.apache.spark.sql.catalyst.InternalRow;

/** Sends rows to one table in bulk, inside the session's transaction. */
public interface BulkRowWriter {
  /**
   * Takes a row, which the caller may then reuse.
   *
   * @throws UnsupportedValueException having taken no part of the row
   */
  void write(InternalRow row) throws SQLException, UnsupportedValueException;

  /** Sends what is left. */
  void finish() throws SQLException;

  /** A value that the database has no way to hold. */
  final class UnsupportedValueException extends Exception {
    private static final long serialVersionUID = 1L;

    public UnsupportedValueException(SinkColumn column, String what) {
      super(
          "column \"" + column.name() + "\" has " + what + ", which the database cannot store.",
          null,
          false,
          false);
    }
  }
}
