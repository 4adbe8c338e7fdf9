package dev.medallion.connectors.database.internal.write;

import dev.medallion.connectors.database.internal.JdbcEndpoint;
import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.TableName;
import java.io.Serializable;
import java.sql.SQLException;
import org.jspecify.annotations.Nullable;

/**
 * A table to write to. It travels inside tasks.
 *
 * @param writer null for a load that is no batch of a stream
 */
public record SinkEndpoint(
    JdbcEndpoint jdbc, SinkDialect.Factory dialect, TableName table, @Nullable StreamWriter writer)
    implements Serializable {
  /** Readies a task's session, so that a later run can end it if it hangs. */
  SinkDialect forTask(JdbcSession session) throws SQLException {
    SinkDialect sink = dialect.on(session);
    if (writer != null) {
      sink.tagTask(writer.sessionTag(table));
    }
    session.allowLongCalls();
    return sink;
  }
}
