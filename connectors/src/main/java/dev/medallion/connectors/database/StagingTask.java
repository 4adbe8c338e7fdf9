package dev.medallion.connectors.database;

import dev.medallion.framework.MedallionException;
import java.io.Serializable;
import java.sql.SQLException;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import org.apache.spark.sql.catalyst.InternalRow;

/**
 * Stages one partition. Its rows commit together with a claim on the partition's number, so of
 * several attempts, one after another or at once, only one leaves any rows.
 */
record StagingTask(
    Endpoint endpoint,
    TableName target,
    TableName table,
    TableName claims,
    List<StoredColumn> columns)
    implements org.apache.spark.api.java.function.Function2<
        Integer, Iterator<InternalRow>, Iterator<StagingTask.Receipt>> {

  /**
   * What was staged.
   *
   * @param refusals the rows that could not be sent, by their {@link Layout#ROW} if they have one
   */
  record Receipt(long rows, Refusals refusals) implements Serializable {}

  @Override
  public Iterator<Receipt> call(Integer partition, Iterator<InternalRow> rows) {
    if (!rows.hasNext()) {
      return Collections.emptyIterator();
    }
    Receipt receipt =
        endpoint.call("stage rows for " + target, session -> stage(session, partition, rows));
    return List.of(receipt).iterator();
  }

  private Receipt stage(Session session, int partition, Iterator<InternalRow> rows)
      throws SQLException {
    Dialect.Writing writing = endpoint.dialect().writing(session);
    session.begin();
    RowWriter writer = writing.writer(table, columns);
    int number = columns.indexOf(Layout.ROW);
    Refusals refusals = new Refusals();
    long count = 0;
    while (rows.hasNext()) {
      InternalRow row = rows.next();
      try {
        writer.write(row);
        count++;
      } catch (RowWriter.Unstorable e) {
        refusals.add(number < 0 ? 0 : row.getLong(number), String.valueOf(e.getMessage()));
      }
    }
    writer.finish();
    claim(session, partition, count);
    return new Receipt(count, refusals);
  }

  private void claim(Session session, int partition, long count) throws SQLException {
    String quoted = session.dialect().quote(claims);
    try {
      session.execute("INSERT INTO " + quoted + " VALUES (?, ?)", partition, count);
      session.commit();
    } catch (SQLException e) {
      if (!SqlFailures.blamesRow(e)) {
        throw e;
      }
      session.rollback();
      if (!session
          .texts("SELECT row_count FROM " + quoted + " WHERE part = ?", partition)
          .contains(Long.toString(count))) {
        throw new MedallionException(
            MedallionException.Kind.TRANSIENT,
            "Two attempts at one part of the load of "
                + target
                + " got different rows. Nothing was written; load again.",
            e);
      }
    }
  }
}
