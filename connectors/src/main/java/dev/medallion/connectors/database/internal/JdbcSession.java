package dev.medallion.connectors.database.internal;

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
public final class JdbcSession implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(JdbcSession.class);

  /** Reads the row at which a result stands. */
  @FunctionalInterface
  public interface RowMapper<T> {
    T from(ResultSet row) throws SQLException;
  }

  private final Connection connection;
  private final DatabaseDialect dialect;

  JdbcSession(Connection connection, DatabaseDialect dialect) {
    this.connection = connection;
    this.dialect = dialect;
  }

  public Connection connection() {
    return connection;
  }

  public DatabaseDialect dialect() {
    return dialect;
  }

  public String quote(String name) {
    return dialect.quote(name);
  }

  public String quote(TableName table) {
    return dialect.quote(table);
  }

  /** The name with the schema that this connection finds it in, or would create it in. */
  public TableName resolve(TableName table) throws SQLException {
    return table.schema().isEmpty()
        ? new TableName(dialect.defaultSchema(this, table.name()), table.name())
        : table;
  }

  /** The columns of a table or view; none if it does not exist. */
  public List<CatalogColumn> columns(TableName table) throws SQLException {
    return list(dialect.columnsQuery(), CatalogColumn::from, table.schema(), table.name());
  }

  /** Runs a statement, and returns how many rows it changed. */
  public long execute(String sql, Object... parameters) throws SQLException {
    try (Statement statement = run(sql, parameters)) {
      return statement.getLargeUpdateCount();
    }
  }

  /** The rows of a query that has few. */
  public <T> List<T> list(String sql, RowMapper<T> mapper, Object... parameters)
      throws SQLException {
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
  public List<String> strings(String sql, Object... parameters) throws SQLException {
    return list(sql, row -> Optional.ofNullable(row.getString(1)), parameters).stream()
        .flatMap(Optional::stream)
        .toList();
  }

  /** The rows of a query, fetched as they are read. It needs a transaction. */
  public ResultSet stream(String sql, int fetchSize) throws SQLException {
    Statement statement = plainStatement();
    statement.setFetchSize(dialect.fetchSize(fetchSize));
    return statement.executeQuery(sql);
  }

  public void begin() throws SQLException {
    connection.setAutoCommit(false);
  }

  /** Begins a transaction that changes nothing, and whose queries all see the same rows. */
  public void beginSnapshot() throws SQLException {
    connection.setTransactionIsolation(Connection.TRANSACTION_REPEATABLE_READ);
    connection.setReadOnly(true);
    begin();
  }

  public void commit() throws SQLException {
    connection.commit();
    connection.setAutoCommit(true);
  }

  /** Undoes the open transaction, if there is one. */
  public void rollback() throws SQLException {
    if (!connection.getAutoCommit()) {
      connection.rollback();
      connection.setAutoCommit(true);
    }
  }

  /** Drops the connection without first reading the rest of a result. */
  public void abort() throws SQLException {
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
