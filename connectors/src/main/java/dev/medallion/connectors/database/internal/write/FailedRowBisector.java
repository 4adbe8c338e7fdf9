package dev.medallion.connectors.database.internal.write;

import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SqlFailures;
import java.sql.SQLException;
import java.util.Optional;

/**
 * Applies every staged row that the target takes, and finds those that it refuses by halving each
 * range of rows that fails. The database decides, so any constraint or trigger counts.
 */
record FailedRowBisector(
    JdbcSession session, StagingTable staging, StagingMerge merge, RejectedRowIds rejected) {
  private record Range(long first, long last) {}

  /** Works inside the session's transaction. */
  void bisect() throws SQLException {
    bisect(new Range(0, Long.MAX_VALUE));
  }

  private void bisect(Range range) throws SQLException {
    Optional<SQLException> failure = attempt(range);
    if (failure.isEmpty()) {
      return;
    }
    Range rows = minMax(range).orElseThrow(failure::get);
    if (rows.first() == rows.last()) {
      rejected.add(rows.first(), SqlFailures.reason(failure.get()));
      return;
    }
    long middle = (rows.first() + rows.last()) >>> 1;
    bisect(new Range(rows.first(), middle));
    bisect(new Range(middle + 1, rows.last()));
  }

  private Optional<SQLException> attempt(Range range) throws SQLException {
    Optional<SQLException> failure = Optional.empty();
    session.execute("SAVEPOINT bisect");
    try {
      merge.apply(condition(range));
    } catch (SQLException e) {
      if (!SqlFailures.isRowError(e)) {
        throw e;
      }
      session.execute("ROLLBACK TO SAVEPOINT bisect");
      failure = Optional.of(e);
    }
    session.execute("RELEASE SAVEPOINT bisect");
    return failure;
  }

  /** The numbers have wide gaps between partitions. */
  private Optional<Range> minMax(Range range) throws SQLException {
    String query =
        "SELECT MIN(%1$s), MAX(%1$s) FROM %2$s s WHERE %3$s"
            .formatted(number(), session.quote(staging.table()), condition(range));
    return session
        .<Optional<Range>>list(
            query,
            row ->
                row.getObject(1) == null
                    ? Optional.empty()
                    : Optional.of(new Range(row.getLong(1), row.getLong(2))))
        .get(0);
  }

  private String condition(Range range) {
    return number() + " BETWEEN " + range.first() + " AND " + range.last();
  }

  private String number() {
    return "s." + session.quote(LoadSchema.ROW.name());
  }
}
