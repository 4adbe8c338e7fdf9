package dev.medallion.connectors.database.internal;

import dev.medallion.framework.MedallionException;
import java.io.Serializable;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Map;

/** A database's address and credentials. It travels inside tasks, and prints without secrets. */
public record JdbcEndpoint(
    DatabaseDialect dialect, String address, Map<String, String> properties, Duration timeout)
    implements Serializable {

  /** Work on a connection. */
  @FunctionalInterface
  public interface SqlFunction<T> {
    T on(JdbcSession session) throws SQLException;
  }

  /** Connects, or says within seconds why it cannot. */
  public JdbcSession open() {
    JdbcSession session = null;
    try {
      session = new JdbcSession(dialect.connect(address, properties), this);
      session.limitCalls();
      session.execute(dialect.sessionSetup());
      return session;
    } catch (SQLException e) {
      if (session != null) {
        session.close();
      }
      MedallionException.Kind kind = SqlFailures.kindOf(e);
      String advice =
          kind == MedallionException.Kind.TRANSIENT
              ? "Check the address, and that the server is running."
              : "Check database, user and credential, and any properties for TLS.";
      throw new MedallionException(
          kind, "Cannot connect to " + address + ": " + SqlFailures.reason(e) + " " + advice, e);
    }
  }

  /**
   * Does the work on a connection of its own.
   *
   * @param task what the work is, to follow the word "Cannot" in a failure's message
   */
  public <T> T call(String task, SqlFunction<T> work) {
    try (JdbcSession session = open()) {
      return work.on(session);
    } catch (SQLException e) {
      throw SqlFailures.explain(task, e);
    }
  }

  @Override
  public String toString() {
    return address;
  }
}
