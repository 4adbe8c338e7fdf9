package dev.medallion.testkit;

import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.StringJoiner;
import java.util.UUID;

/** A database server of a test run, reached with plain JDBC. Each test makes tables of its own. */
public abstract class TestDatabase implements AutoCloseable {
  TestDatabase() {}

  public abstract String jdbcUrl();

  /** A user who may do anything, and has no password. */
  public abstract String user();

  /** A connection of the caller's own, which takes several statements in one text. */
  public final Connection connect() throws SQLException {
    Properties properties = new Properties();
    properties.setProperty("user", user());
    properties.setProperty("allowMultiQueries", "true");
    properties.setProperty("tinyInt1isBit", "false");
    return DriverManager.getConnection(jdbcUrl(), properties);
  }

  /** Runs one statement, or several with semicolons between them. */
  public final void execute(String sql) {
    try (Connection connection = connect();
        Statement statement = connection.createStatement()) {
      statement.execute(sql);
    } catch (SQLException e) {
      throw new IllegalStateException(sql, e);
    }
  }

  /** The rows of a query as sorted lines with {@code |} between their values. */
  public final List<String> lines(String sql) {
    try (Connection connection = connect();
        Statement statement = connection.createStatement();
        ResultSet rows = statement.executeQuery(sql)) {
      List<String> lines = new ArrayList<>();
      while (rows.next()) {
        StringJoiner line = new StringJoiner("|");
        for (int column = 1; column <= rows.getMetaData().getColumnCount(); column++) {
          line.add(rows.getString(column));
        }
        lines.add(line.toString());
      }
      return lines.stream().sorted().toList();
    } catch (SQLException e) {
      throw new IllegalStateException(sql, e);
    }
  }

  /** A table name that no other test has. */
  public final String newName() {
    return "t_" + UUID.randomUUID().toString().replace("-", "");
  }

  @Override
  public abstract void close();
}
