package dev.medallion.connectors.database.internal.capture;

import dev.medallion.connectors.database.internal.JdbcEndpoint;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.framework.internal.LogColumns;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Reads a database's log. It is implemented in an extension. A position is a number that rises with
 * the log: PostgreSQL's LSN, or a {@link BinlogPosition}.
 */
public interface LogReader {
  /** Stands, by identity, for a large value that an update did not change. */
  Object UNAVAILABLE = new Object();

  /**
   * What to read.
   *
   * @param log PostgreSQL's slot, or the name of MySQL's binary logs without their number
   * @param publication empty for MySQL
   * @param after the position at or before which no transaction is needed
   * @param definition for MySQL, the statements that give the table its columns at that position
   */
  record Request(
      JdbcEndpoint endpoint,
      String log,
      String publication,
      List<TableName> tables,
      long after,
      List<Ddl> definition) {}

  /** A statement, and the database in which it ran. */
  record Ddl(String database, String sql) {}

  /**
   * A change to a table. Each value is null, {@link #UNAVAILABLE}, or an array of bytes: those of a
   * binary column, and for any other the text that {@link TextValues} reads.
   *
   * @param before absent where the log has no old values
   */
  record Change(
      LogColumns.Operation operation,
      List<String> columns,
      @Nullable List<@Nullable Object> before,
      @Nullable List<@Nullable Object> after) {}

  /** Hears of the log in its order, from one thread at a time. */
  interface Listener {
    void change(TableName table, Change change);

    /** Ends the transaction of the changes since the last commit. */
    void commit(long position, long epochMicros);

    /** Says that no more transactions come at or before this position. */
    void reached(long position);

    /** Says that a MySQL table was altered. */
    void altered(long position, Ddl statement);

    /**
     * Says that the transaction at this position may have changed a MySQL table in a way that only
     * a snapshot can show. It comes before the position is reached.
     */
    void unlogged(long position, String cause);

    /** Ends the reading. */
    void failed(Throwable failure);
  }

  /** A reader at work. */
  interface Reading extends AutoCloseable {
    /** Lets the database free its log up to this position, soon. It is called every few seconds. */
    void confirm(long position);

    @Override
    void close();
  }

  /** Begins to read on another thread. */
  Reading start(Request request, Listener listener);
}
