package dev.medallion.connectors.database;

import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One connection, whose time zone is UTC. */
final class Session implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Session.class);

  /** Reads the row at which a result stands. */
  @FunctionalInterface
  interface Mapper<T> {
    T from(ResultSet row) throws SQLException;
  }

  private final Connection connection;
  private final Dialect dialect;

  Session(Connection connection, Dialect dialect) {
    this.connection = connection;
    this.dialect = dialect;
  }

  Connection connection() {
    return connection;
  }

  Dialect dialect() {
    return dialect;
  }

  /** Runs a statement, and returns how many rows it changed. */
  long execute(String sql, Object... parameters) throws SQLException {
    try (Statement statement = run(sql, parameters)) {
      return statement.getLargeUpdateCount();
    }
  }

  /** The rows of a query that has few. */
  <T> List<T> list(String sql, Mapper<T> mapper, Object... parameters) throws SQLException {
    try (Statement statement = run(sql, parameters);
        ResultSet rows = statement.getResultSet()) {
      List<T> result = new ArrayList<>();
      while (rows.next()) {
        result.add(mapper.from(rows));
      }
      return result;
    }
  }

  /** The first column of a query that has few rows, without its nulls. */
  List<String> texts(String sql, Object... parameters) throws SQLException {
    return list(sql, row -> Optional.ofNullable(row.getString(1)), parameters).stream()
        .flatMap(Optional::stream)
        .toList();
  }

  /** The rows of a query, fetched as they are read. It needs a transaction. */
  ResultSet stream(String sql, int fetchSize) throws SQLException {
    Statement statement = plainStatement();
    statement.setFetchSize(dialect.fetchSize(fetchSize));
    return statement.executeQuery(sql);
  }

  void begin() throws SQLException {
    connection.setAutoCommit(false);
  }

  /** Begins a transaction that changes nothing, and whose queries all see the same rows. */
  void beginSnapshot() throws SQLException {
    connection.setTransactionIsolation(Connection.TRANSACTION_REPEATABLE_READ);
    connection.setReadOnly(true);
    begin();
  }

  void commit() throws SQLException {
    connection.commit();
    connection.setAutoCommit(true);
  }

  /** Undoes the open transaction, if there is one. */
  void rollback() throws SQLException {
    if (!connection.getAutoCommit()) {
      connection.rollback();
      connection.setAutoCommit(true);
    }
  }

  /** Drops the connection without first reading the rest of a result. */
  void abort() throws SQLException {
    connection.abort(Runnable::run);
  }

  @Override
  public void close() {
    try {
      connection.close();
    } catch (SQLException e) {
      // The server undoes what was not committed, and what was must not be reported as failed.
      LOG.debug("A connection did not close in order.", e);
    }
  }

  private Statement run(String sql, Object... parameters) throws SQLException {
    if (parameters.length == 0) {
      Statement statement = plainStatement();
      statement.execute(sql);
      return statement;
    }
    PreparedStatement statement = connection.prepareStatement(sql);
    for (int index = 0; index < parameters.length; index++) {
      statement.setObject(index + 1, parameters[index]);
    }
    statement.execute();
    return statement;
  }

  /** Leaves the braces and question marks of users' names and queries as they are. */
  private Statement plainStatement() throws SQLException {
    Statement statement = connection.createStatement();
    statement.setEscapeProcessing(false);
    return statement;
  }
}
