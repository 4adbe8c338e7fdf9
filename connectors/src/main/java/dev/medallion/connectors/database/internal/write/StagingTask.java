package dev.medallion.connectors.database.internal.write;

import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SinkColumn;
import dev.medallion.connectors.database.internal.SqlFailures;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.spark.LoadRows;
import dev.medallion.framework.MedallionException;
import java.io.Serializable;
import java.sql.SQLException;
import java.util.List;

/**
 * Stages one partition. Its rows commit together with a claim on the partition's number, so of
 * several attempts, one after another or at once, only one leaves any rows.
 */
record StagingTask(
    SinkEndpoint endpoint, TableName table, TableName claims, List<SinkColumn> columns)
    implements LoadRows.PartitionTask<StagingTask.StagedRows> {

  /**
   * What was staged.
   *
   * @param rejected the rows that could not be sent, by their {@link LoadSchema#ROW} if they have
   *     one
   */
  record StagedRows(long rows, RejectedRowIds rejected) implements Serializable {}

  @Override
  public StagedRows run(LoadRows.TaskRows rows) {
    return rows.isEmpty()
        ? new StagedRows(0, new RejectedRowIds())
        : endpoint
            .jdbc()
            .call("stage rows for " + endpoint.table(), session -> stage(session, rows));
  }

  private StagedRows stage(JdbcSession session, LoadRows.TaskRows rows) throws SQLException {
    SinkDialect sink = endpoint.forTask(session);
    session.begin();
    RejectedRowIds rejected = new RejectedRowIds();
    long count =
        rows.copyTo(sink.writer(table, columns), columns.indexOf(LoadSchema.ROW), rejected::add);
    claim(session, rows.partition(), count);
    return new StagedRows(count, rejected);
  }

  private void claim(JdbcSession session, int partition, long count) throws SQLException {
    String quoted = session.quote(claims);
    try {
      session.execute("INSERT INTO " + quoted + " VALUES (?, ?)", partition, count);
      session.commit();
    } catch (SQLException e) {
      if (!SqlFailures.isRowError(e)) {
        throw e;
      }
      session.rollback();
      if (!session
          .strings("SELECT row_count FROM " + quoted + " WHERE part = ?", partition)
          .contains(Long.toString(count))) {
        throw new MedallionException(
            MedallionException.Kind.TRANSIENT,
            "Two attempts at one part of the load of "
                + endpoint.table()
                + " got different rows. Nothing was written; load again.",
            e);
      }
    }
  }
}
