package dev.medallion.connectors.database;

import static org.apache.spark.sql.functions.monotonically_increasing_id;

import dev.medallion.connectors.database.Dialect.Writing.Durability;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.internal.spark.InternalRows;
import dev.medallion.framework.internal.spark.MaterializedBatch;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.catalyst.InternalRow;

/**
 * One load: executors fill a staging table, and one transaction applies it and records it. An
 * append that Spark would hardly spread is written and recorded by one task, without staging.
 */
final class TableLoad {
  private static final Duration LOCK_PATIENCE = Duration.ofMinutes(10);
  private static final Duration OUTCOME_PATIENCE = Duration.ofMinutes(1);

  /** Staged rows are copied on one core, which takes longer than a second task saves. */
  private static final int MOST_TASKS_TO_JOIN = 2;

  private final Endpoint endpoint;
  private final Session session;
  private final Dialect.Writing writing;
  private final Target target;
  private final Ledger ledger;
  private final Load load;
  private final Layout layout;
  private final BatchMark mark;

  /** A load without a batch has a mark too, by which a commit that got no reply is looked up. */
  TableLoad(Endpoint endpoint, Session session, TableName table, Load load, BatchMark mark)
      throws SQLException {
    this.endpoint = endpoint;
    this.session = session;
    this.writing = endpoint.dialect().writing(session);
    this.target = new Target(session, writing, endpoint.dialect().resolve(session, table));
    this.ledger = new Ledger(session, target.name());
    this.load = load;
    this.layout = Layout.of(load, endpoint.dialect());
    this.mark = mark;
  }

  LoadResult run() throws SQLException {
    writing.lock(target.name(), LOCK_PATIENCE);
    Staging.dropLeftovers(session, target.name());
    ledger.createIfAbsent(writing);
    Optional<BatchMark> last = ledger.last(mark.job());
    boolean exists = !target.columns().isEmpty();
    if (exists && last.filter(held -> held.covers(mark)).isPresent()) {
      return LoadResult.written(0);
    }
    if (!exists) {
      requireNothingLost(last);
      ledger.forget();
    }
    boolean adoptable = !exists && writing.hasTransactionalDdl() && !layout.hasDeletes();
    Optional<LoadResult> whole = adoptable ? loadAsNewTable() : loadWhole();
    return whole.isPresent() ? whole.get() : loadSifted();
  }

  private void requireNothingLost(Optional<BatchMark> last) {
    if (load.mode() != WriteMode.OVERWRITE
        && last.filter(held -> held.stream().equals(mark.stream())).isPresent()) {
      throw new MedallionException(
          "The table %s is gone, and with it the rows that %s had written. Restore it, or fill it anew with the rebuild command."
              .formatted(target.name(), mark.job()));
    }
  }

  /** As {@link #loadWhole}, where the staging table can become the target. */
  private Optional<LoadResult> loadAsNewTable() throws SQLException {
    return stageAndCommit(internalRows(), Durability.LASTING, target::adopt);
  }

  /** Loads all the rows, or else none if one of them is refused. */
  private Optional<LoadResult> loadWhole() throws SQLException {
    target.prepare(layout);
    JavaRDD<InternalRow> rows = internalRows();
    Optional<List<StoredColumn>> direct =
        suitsOneTask(rows) ? target.directColumns(layout) : Optional.empty();
    return direct.isPresent()
        ? loadDirectly(rows, direct.get())
        : stageAndCommit(rows, Durability.SCRATCH, staging -> begin(staging).apply(Transfer.ALL));
  }

  private JavaRDD<InternalRow> internalRows() {
    return InternalRows.of(layout.select(load.rows()));
  }

  /**
   * A task may commit though its job fails, so only a batch, which the ledger knows again, may use
   * one.
   */
  private boolean suitsOneTask(JavaRDD<InternalRow> rows) {
    if (load.mode() != WriteMode.APPEND || load.batch().isEmpty() || layout.hasDeletes()) {
      return false;
    }
    int cores = rows.context().isLocal() ? rows.context().defaultParallelism() : Integer.MAX_VALUE;
    int tasks = Math.min(cores, rows.getNumPartitions());
    return tasks > 0 && tasks <= MOST_TASKS_TO_JOIN;
  }

  private Optional<LoadResult> loadDirectly(JavaRDD<InternalRow> rows, List<StoredColumn> columns)
      throws SQLException {
    Optional<BatchMark> before = ledger.last(mark.job());
    DirectTask.Outcome outcome;
    try (Staging fence = new Staging(session, writing, target.name(), layout)) {
      // The claim must outlast a crash of the server, as the rows do.
      DirectTask task =
          new DirectTask(
              endpoint, target.name(), fence.createClaims(Durability.LASTING), columns, mark);
      outcome = rows.coalesce(1).mapPartitions(task).collect().get(0);
    }
    SQLException failure = outcome.failure();
    if (failure != null && SqlFailures.blamesRow(failure)) {
      // Another attempt at the task may have fared better, and none must commit from here on.
      Staging.dropLeftovers(session, target.name());
      if (ledger.last(mark.job()).equals(before)) {
        return Optional.empty();
      }
      throw new MedallionException(
          MedallionException.Kind.TRANSIENT,
          "Two attempts at the load of "
              + target.name()
              + " got different rows, and one was written. Load again; no batch is written twice.",
          failure);
    }
    if (failure != null) {
      requireCommitted(before, failure);
    }
    return Optional.of(LoadResult.written(outcome.rows()));
  }

  private Optional<LoadResult> stageAndCommit(
      JavaRDD<InternalRow> rows, Durability durability, Change change) throws SQLException {
    try (Staging staging = new Staging(session, writing, target.name(), layout)) {
      StagingTask.Receipt staged = staging.fill(rows, endpoint, durability);
      if (staged.refusals().count() > 0) {
        return Optional.empty();
      }
      session.begin();
      change.make(staging);
      commit();
      return Optional.of(LoadResult.written(staged.rows()));
    } catch (SQLException e) {
      if (SqlFailures.blamesRow(e)) {
        return Optional.empty();
      }
      throw e;
    }
  }

  /** Stages the rows again, numbered this time, to set aside those that are refused. */
  private LoadResult loadSifted() throws SQLException {
    target.prepare(layout);
    try (MaterializedBatch numbered =
            new MaterializedBatch(
                load.rows().withColumn(Layout.ROW.name(), monotonically_increasing_id()));
        Staging staging = new Staging(session, writing, target.name(), layout.numbered())) {
      StagingTask.Receipt staged =
          staging.fill(
              InternalRows.of(staging.layout().select(numbered.rows())),
              endpoint,
              Durability.SCRATCH);
      Refusals refusals = staged.refusals();
      long all = staged.rows() + refusals.count();
      staging.indexRows();
      session.begin();
      writing.checkConstraintsAtOnce();
      new Sieve(session, staging, begin(staging), refusals).sift();
      if (refusals.count() > 0) {
        load.deadLetters().accept(refusals.among(numbered.rows()));
      }
      commit();
      return new LoadResult(all - refusals.count(), refusals.count(), refusals.someReasons());
    }
  }

  /** Clears the way for the staged rows. */
  private Transfer begin(Staging staging) throws SQLException {
    if (load.mode() == WriteMode.OVERWRITE) {
      target.clear();
    }
    return new Transfer(target, staging, load.mode());
  }

  private void commit() throws SQLException {
    Optional<BatchMark> before = ledger.last(mark.job());
    ledger.record(mark);
    try {
      session.commit();
    } catch (SQLException e) {
      requireCommitted(before, e);
    }
  }

  private void requireCommitted(Optional<BatchMark> before, SQLException failure)
      throws SQLException {
    if (SqlFailures.kindOf(failure) != MedallionException.Kind.TRANSIENT
        || !wasCommitted(before, failure)) {
      throw failure;
    }
  }

  /**
   * Asks the ledger, once the lock and the dropping of claims show that nobody is still committing.
   */
  private boolean wasCommitted(Optional<BatchMark> before, SQLException failure) {
    session.close();
    try (Session second = endpoint.open()) {
      endpoint.dialect().writing(second).lock(target.name(), OUTCOME_PATIENCE);
      Staging.dropLeftovers(second, target.name());
      Optional<BatchMark> now = new Ledger(second, target.name()).last(mark.job());
      if (now.equals(Optional.of(mark))) {
        return true;
      }
      if (now.equals(before)) {
        return false;
      }
    } catch (SQLException | MedallionException e) {
      failure.addSuppressed(e);
    }
    throw new MedallionException(
        MedallionException.Kind.OUTCOME_UNKNOWN,
        "The commit to %s got no reply, and the ledger could not tell whether it happened: %s %s"
            .formatted(
                target.name(),
                SqlFailures.reason(failure),
                load.batch().isPresent()
                    ? "Run the job again; it writes no batch twice."
                    : "Look at the table before loading again."),
        failure);
  }

  /** What the transaction does with a filled staging table. */
  @FunctionalInterface
  private interface Change {
    void make(Staging staging) throws SQLException;
  }
}
