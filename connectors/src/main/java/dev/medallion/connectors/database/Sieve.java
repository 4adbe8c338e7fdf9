package dev.medallion.connectors.database;

import java.sql.SQLException;
import java.util.Optional;

/**
 * Applies every staged row that the target takes, and finds those that it refuses by halving each
 * range of rows that fails. The database is the judge, so any constraint or trigger counts.
 */
record Sieve(Session session, Staging staging, Transfer transfer, Refusals refusals) {
  private record Range(long first, long last) {}

  /** Works inside the session's transaction. */
  void sift() throws SQLException {
    sift(new Range(0, Long.MAX_VALUE));
  }

  private void sift(Range range) throws SQLException {
    Optional<SQLException> failure = attempt(range);
    if (failure.isEmpty()) {
      return;
    }
    Range rows = occupied(range).orElseThrow(failure::get);
    if (rows.first() == rows.last()) {
      refusals.add(rows.first(), SqlFailures.reason(failure.get()));
      return;
    }
    long middle = (rows.first() + rows.last()) >>> 1;
    sift(new Range(rows.first(), middle));
    sift(new Range(middle + 1, rows.last()));
  }

  private Optional<SQLException> attempt(Range range) throws SQLException {
    Optional<SQLException> failure = Optional.empty();
    session.execute("SAVEPOINT sieve");
    try {
      transfer.apply(condition(range));
    } catch (SQLException e) {
      if (!SqlFailures.blamesRow(e)) {
        throw e;
      }
      session.execute("ROLLBACK TO SAVEPOINT sieve");
      failure = Optional.of(e);
    }
    session.execute("RELEASE SAVEPOINT sieve");
    return failure;
  }

  /** The numbers have wide gaps between partitions. */
  private Optional<Range> occupied(Range range) throws SQLException {
    String query =
        "SELECT MIN(%1$s), MAX(%1$s) FROM %2$s s WHERE %3$s"
            .formatted(number(), session.dialect().quote(staging.table()), condition(range));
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
    return "s." + session.dialect().quote(Layout.ROW.name());
  }
}
