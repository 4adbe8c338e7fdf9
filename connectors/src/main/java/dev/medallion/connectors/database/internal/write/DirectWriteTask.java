package dev.medallion.connectors.database.internal.write;

import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SinkColumn;
import dev.medallion.connectors.database.internal.SqlFailures;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.spark.BulkRowWriter;
import dev.medallion.connectors.database.internal.spark.LoadRows;
import dev.medallion.framework.BatchMark;
import java.io.Serializable;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Writes a whole batch straight into its target, in one transaction with the ledger's entry. That
 * transaction begins with a claim, so of several attempts only one commits, and the next load,
 * which first drops the claims, waits for an attempt that is under way and shuts out any that is
 * not.
 */
record DirectWriteTask(
    SinkEndpoint endpoint,
    TableName claims,
    List<SinkColumn> columns,
    BatchMark mark,
    @Nullable TableSummary summary)
    implements LoadRows.PartitionTask<DirectWriteTask.Outcome> {
  /**
   * How an attempt ended.
   *
   * @param failure a row error or a commit's failure, on which the driver decides
   */
  record Outcome(long rows, @Nullable SQLException failure) implements Serializable {}

  @Override
  public Outcome run(LoadRows.TaskRows rows) {
    return endpoint.jdbc().call("load " + endpoint.table(), session -> load(session, rows));
  }

  private Outcome load(JdbcSession session, LoadRows.TaskRows rows) throws SQLException {
    TargetTable target = new TargetTable(session, endpoint.forTask(session), endpoint.table());
    String quoted = session.quote(claims);
    session.begin();
    try {
      session.execute("INSERT INTO " + quoted + " VALUES (0, 0)");
    } catch (SQLException e) {
      if (!SqlFailures.isRowError(e)) {
        throw e;
      }
      session.rollback();
      return new Outcome(
          Long.parseLong(session.strings("SELECT row_count FROM " + quoted).get(0)), null);
    }
    Outcome written = write(target, rows);
    if (written.failure() != null) {
      return written;
    }
    session.execute("UPDATE " + quoted + " SET row_count = ?", written.rows());
    target.recordBatch(
        mark,
        endpoint.writer(),
        Optional.ofNullable(summary).map(before -> before.appended(written.rows())));
    try {
      session.commit();
      return written;
    } catch (SQLException e) {
      return new Outcome(written.rows(), e);
    }
  }

  private Outcome write(TargetTable target, LoadRows.TaskRows rows) throws SQLException {
    BulkRowWriter writer = target.sink().writer(target.name(), columns);
    try {
      List<String> reasons = new ArrayList<>();
      long count = rows.copyTo(writer, -1, (row, reason) -> reasons.add(reason));
      return new Outcome(
          count,
          reasons.isEmpty() ? null : new SQLException(reasons.get(0), SqlFailures.BAD_VALUE));
    } catch (SQLException e) {
      if (!SqlFailures.isRowError(e)) {
        throw e;
      }
      return new Outcome(0, e);
    }
  }
}
