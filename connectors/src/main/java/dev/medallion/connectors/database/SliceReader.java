package dev.medallion.connectors.database;

import java.io.IOException;
import java.sql.ResultSet;
import java.sql.SQLException;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReader;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;

/** Streams the rows of one slice, on a connection of its own. */
final class SliceReader implements PartitionReader<InternalRow> {
  /** Makes the readers on the executors. */
  record Factory(Relation relation) implements PartitionReaderFactory {
    @Override
    public PartitionReader<InternalRow> createReader(InputPartition partition) {
      Session session = relation.endpoint().open();
      try {
        return new SliceReader(relation, session, (Slice) partition);
      } catch (SQLException e) {
        session.close();
        throw SqlFailures.explain("read " + relation.label(), e);
      } catch (RuntimeException e) {
        session.close();
        throw e;
      }
    }
  }

  private final Relation relation;
  private final Session session;
  private final Slice.Plan plan;
  private final ResultSet rows;
  private final InternalRow row;
  private boolean finished;

  private SliceReader(Relation relation, Session session, Slice slice) throws SQLException {
    this.relation = relation;
    this.session = session;
    session.beginSnapshot();
    this.plan = slice.plan(session);
    this.rows = session.stream(plan.query(), relation.fetchSize());
    this.row = new GenericInternalRow(relation.columns().size());
  }

  @Override
  public boolean next() {
    try {
      while (rows.next()) {
        if (plan.keeps().from(rows)) {
          for (int index = 0; index < row.numFields(); index++) {
            row.update(index, relation.columns().get(index).read(rows, index + 1));
          }
          return true;
        }
      }
      finished = true;
      return false;
    } catch (SQLException e) {
      throw SqlFailures.explain("read " + relation.label(), e);
    }
  }

  @Override
  public InternalRow get() {
    return row;
  }

  @Override
  public void close() throws IOException {
    try (session) {
      if (!finished) {
        session.abort();
      }
    } catch (SQLException e) {
      throw new IOException(e);
    }
  }
}
