package dev.medallion.connectors.database.internal.write;

import dev.medallion.connectors.database.internal.SqlFailures;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.internal.MessageText;
import java.sql.SQLException;
import java.util.Optional;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Checks that a table still holds the batches that the ledger says it was given. */
public record TargetCheck(TargetTable target) {
  private static final Logger LOG = LoggerFactory.getLogger(TargetCheck.class);

  /** About how many rows a batch reads for the check; a larger table is counted less often. */
  private static final long ROWS_PER_BATCH = 20_000;

  /**
   * How a table compares with its summary.
   *
   * @param summary what to go on from; absent where the user may not read the table
   * @param loss how it differs, if it does
   */
  record RowCheck(Optional<TableSummary> summary, Optional<String> loss) {}

  /** The job's last batch: none if the table is gone, whatever the ledger remembers. */
  public Optional<BatchMark> lastBatch(String job, boolean verifiesRows) throws SQLException {
    if (target.columns().isEmpty()) {
      return Optional.empty();
    }
    // A load may commit meanwhile, so the ledger and the rows are read at one moment.
    target.session().beginSnapshot();
    Optional<BatchMark> last = target.ledger().last(job);
    Optional<TableSummary> summary =
        target.ledger().get(LedgerTable.SUMMARY_ENTRY, TableSummary.class);
    if (last.isEmpty() || !verifiesRows || summary.isEmpty()) {
      return last;
    }
    Optional<String> loss = rows(summary, 1).loss();
    if (loss.isEmpty() && last.get().batchId() != LedgerTable.LOST) {
      return last;
    }
    loss.ifPresent(
        how ->
            LOG.warn(
                Remedy.naming(
                    job.substring(job.indexOf('/') + 1),
                    Remedy.DATABASE_ROWS_LOST.explain(cause(how)))));
    return isEmpty()
        ? Optional.empty()
        : Optional.of(new BatchMark(job, last.get().stream(), LedgerTable.LOST, ""));
  }

  /**
   * Reads the rows if they are few, if the table's storage is new, or if it is this batch's turn.
   */
  RowCheck rows(Optional<TableSummary> stored, long batchId) throws SQLException {
    try {
      String storageId = target.sink().storageId(target.name());
      if (stored.isEmpty()) {
        return new RowCheck(
            Optional.of(new TableSummary(count(), false, storageId, TableSummary.RowSample.NONE)),
            Optional.empty());
      }
      TableSummary summary = stored.get();
      boolean thorough = summary.rows() <= ROWS_PER_BATCH || !storageId.equals(summary.storageId());
      if (!thorough && batchId % (1 + summary.rows() / ROWS_PER_BATCH) != 0 && !isEmpty()) {
        return new RowCheck(stored, Optional.empty());
      }
      long rows = count();
      Optional<String> loss = Optional.empty();
      if (rows < summary.rows() || (summary.exact() && rows > summary.rows())) {
        loss =
            Optional.of(
                "has %s where it should have %s"
                    .formatted(MessageText.count(rows, "row"), MessageText.count(summary.rows())));
      } else if (thorough && !holds(summary.sample())) {
        loss = Optional.of("lacks values that it was last given");
      }
      return new RowCheck(
          Optional.of(
              loss.isPresent()
                  ? new TableSummary(rows, false, storageId, TableSummary.RowSample.NONE)
                  : new TableSummary(summary.rows(), summary.exact(), storageId, summary.sample())),
          loss);
    } catch (SQLException e) {
      if (!SqlFailures.isPermissionDenied(e)) {
        throw e;
      }
      return new RowCheck(Optional.empty(), Optional.empty());
    }
  }

  /** Stops a stream's batch unless the table holds the one before it. */
  void requirePrevious(BatchMark mark, Optional<BatchMark> last, Optional<String> loss) {
    Optional<BatchMark> own = last.filter(held -> held.stream().equals(mark.stream()));
    if (mark.batchId() == 0 && own.isEmpty()) {
      return;
    }
    if (loss.isPresent()) {
      throw Remedy.DATABASE_ROWS_LOST.failure(cause(loss.get()));
    }
    long held = own.map(BatchMark::batchId).orElse(LedgerTable.LOST);
    if (held == LedgerTable.LOST || held < mark.batchId() - 1) {
      throw Remedy.TARGET_BEHIND_CHECKPOINT.failure(
          "Batch %s is due, but %s holds %s, so it was dropped or restored, or a standby that was behind has taken over."
              .formatted(
                  mark.batchId(),
                  target.name(),
                  held == LedgerTable.LOST ? "no batch of this job" : "only batch " + held));
    }
  }

  private String cause(String loss) {
    return "The table %s %s, so it was emptied, replaced or restored."
        .formatted(target.name(), loss);
  }

  private boolean isEmpty() throws SQLException {
    return target.session().strings("SELECT 1 FROM " + quoted() + " LIMIT 1").isEmpty();
  }

  private long count() throws SQLException {
    return Long.parseLong(target.session().strings("SELECT COUNT(*) FROM " + quoted()).get(0));
  }

  /** A column that was dropped or altered since leaves nothing to compare. */
  private boolean holds(TableSummary.RowSample sample) throws SQLException {
    if (sample.hashes().isEmpty()
        || !TableSummary.RowSample.typesOf(target.columns().stream())
            .entrySet()
            .containsAll(sample.columns().entrySet())) {
      return true;
    }
    String query =
        "SELECT DISTINCT %1$s FROM %2$s t WHERE %1$s IN (%3$s)"
            .formatted(
                TableSummary.RowSample.hash(target.session(), sample.columns()),
                quoted(),
                sample.hashes().stream().map(String::valueOf).collect(Collectors.joining(", ")));
    return target.session().strings(query).size() == sample.hashes().size();
  }

  private String quoted() {
    return target.session().quote(target.name());
  }
}
