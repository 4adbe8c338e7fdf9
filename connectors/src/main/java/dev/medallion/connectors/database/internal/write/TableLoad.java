package dev.medallion.connectors.database.internal.write;

import static org.apache.spark.sql.functions.monotonically_increasing_id;

import dev.medallion.connectors.database.internal.JdbcSession;
import dev.medallion.connectors.database.internal.SinkColumn;
import dev.medallion.connectors.database.internal.SqlFailures;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.connectors.database.internal.spark.SinkRows;
import dev.medallion.connectors.database.internal.write.SinkDialect.Durability;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.internal.spark.MaterializedBatch;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/**
 * One load: executors fill a staging table, and one transaction applies it and records it. An
 * append that Spark would hardly spread is written and recorded by one task, without staging.
 */
public final class TableLoad {
  private static final Duration LOCK_TIMEOUT = Duration.ofMinutes(10);
  private static final Duration OUTCOME_TIMEOUT = Duration.ofMinutes(1);

  /** Staged rows are copied on one core, which takes longer than a second task saves. */
  private static final int MAX_DIRECT_WRITE_TASKS = 2;

  private final SinkEndpoint endpoint;
  private final JdbcSession session;
  private final SinkDialect sink;
  private final TargetTable target;
  private final LedgerTable ledger;
  private final Load load;
  private final LoadSchema schema;
  private final BatchMark mark;

  /** A load without a batch has a mark too, by which a commit that got no reply is looked up. */
  public TableLoad(
      SinkEndpoint endpoint, JdbcSession session, TableName table, Load load, BatchMark mark)
      throws SQLException {
    this.endpoint = endpoint;
    this.session = session;
    this.sink = endpoint.dialect().on(session);
    this.target = new TargetTable(session, sink, session.resolve(table));
    this.ledger = new LedgerTable(session, target.name());
    this.load = load;
    this.schema = LoadSchema.of(load, sink);
    this.mark = mark;
  }

  public LoadResult run() throws SQLException {
    sink.lock(target.name(), LOCK_TIMEOUT);
    StagingTable.dropOrphans(session, target.name());
    ledger.createIfAbsent(sink);
    Optional<BatchMark> last = ledger.last(mark.job());
    boolean exists = !target.columns().isEmpty();
    if (exists && last.filter(held -> held.covers(mark)).isPresent()) {
      return LoadResult.written(0);
    }
    if (!exists) {
      requireNothingLost(last);
      ledger.forget();
    }
    boolean renamable = !exists && sink.hasTransactionalDdl() && !schema.hasDeletes();
    Optional<LoadResult> whole = renamable ? loadAsNewTable() : loadAllOrNothing();
    return whole.isPresent() ? whole.get() : loadWithRejections();
  }

  private void requireNothingLost(Optional<BatchMark> last) {
    if (load.mode() != WriteMode.OVERWRITE
        && last.filter(held -> held.stream().equals(mark.stream())).isPresent()) {
      throw new MedallionException(
          "The table %s is gone, and with it the rows that %s had written. Restore it, or fill it anew with the rebuild command."
              .formatted(target.name(), mark.job()));
    }
  }

  /** As {@link #loadAllOrNothing}, where the staging table can become the target. */
  private Optional<LoadResult> loadAsNewTable() throws SQLException {
    return stageAndCommit(internalRows(), Durability.LOGGED, target::renameFrom);
  }

  /** Loads all the rows, or else none if one of them is refused. */
  private Optional<LoadResult> loadAllOrNothing() throws SQLException {
    target.prepare(schema);
    SinkRows rows = internalRows();
    Optional<List<SinkColumn>> direct =
        fitsOneTask(rows) ? target.directColumns(schema) : Optional.empty();
    return direct.isPresent()
        ? loadDirectly(rows, direct.get())
        : stageAndCommit(
            rows, Durability.UNLOGGED, staging -> begin(staging).apply(StagingMerge.ALL));
  }

  private SinkRows internalRows() {
    return new SinkRows(schema.select(load.rows()));
  }

  /**
   * A task may commit though its job fails, so only a batch, which the ledger knows again, may use
   * one.
   */
  private boolean fitsOneTask(SinkRows rows) {
    if (load.mode() != WriteMode.APPEND || load.batch().isEmpty() || schema.hasDeletes()) {
      return false;
    }
    int tasks = rows.parallelism();
    return tasks > 0 && tasks <= MAX_DIRECT_WRITE_TASKS;
  }

  private Optional<LoadResult> loadDirectly(SinkRows rows, List<SinkColumn> columns)
      throws SQLException {
    Optional<BatchMark> before = ledger.last(mark.job());
    DirectWriteTask.Outcome outcome;
    try (StagingTable fence = new StagingTable(target, schema)) {
      // The claim must outlast a crash of the server, as the rows do.
      DirectWriteTask task =
          new DirectWriteTask(
              endpoint, target.name(), fence.createClaims(Durability.LOGGED), columns, mark);
      outcome = rows.inOnePartition(task);
    }
    SQLException failure = outcome.failure();
    if (failure != null && SqlFailures.isRowError(failure)) {
      // Another attempt at the task may have fared better, and none must commit from here on.
      StagingTable.dropOrphans(session, target.name());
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
      SinkRows rows, Durability durability, StagedChange change) throws SQLException {
    try (StagingTable staging = new StagingTable(target, schema)) {
      StagingTask.StagedRows staged = staging.fill(rows, endpoint, durability);
      if (staged.rejected().count() > 0) {
        return Optional.empty();
      }
      session.begin();
      change.make(staging);
      commit();
      return Optional.of(LoadResult.written(staged.rows()));
    } catch (SQLException e) {
      if (SqlFailures.isRowError(e)) {
        return Optional.empty();
      }
      throw e;
    }
  }

  /** Stages the rows again, numbered this time, to set aside those that are refused. */
  private LoadResult loadWithRejections() throws SQLException {
    target.prepare(schema);
    try (MaterializedBatch numbered =
            new MaterializedBatch(
                load.rows().withColumn(LoadSchema.ROW.name(), monotonically_increasing_id()));
        StagingTable staging = new StagingTable(target, schema.numbered())) {
      StagingTask.StagedRows staged =
          staging.fill(
              new SinkRows(staging.schema().select(numbered.rows())),
              endpoint,
              Durability.UNLOGGED);
      RejectedRowIds rejected = staged.rejected();
      long all = staged.rows() + rejected.count();
      staging.indexRows();
      session.begin();
      sink.setConstraintsImmediate();
      new FailedRowBisector(session, staging, begin(staging), rejected).bisect();
      if (rejected.count() > 0) {
        load.deadLetters().accept(rejected.among(numbered.rows()));
      }
      commit();
      return new LoadResult(all - rejected.count(), rejected.count(), rejected.sampleReasons());
    }
  }

  /** Clears the way for the staged rows. */
  private StagingMerge begin(StagingTable staging) throws SQLException {
    if (load.mode() == WriteMode.OVERWRITE) {
      target.clear();
    }
    return new StagingMerge(target, staging, load.mode());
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
    try (JdbcSession second = endpoint.jdbc().open()) {
      endpoint.dialect().on(second).lock(target.name(), OUTCOME_TIMEOUT);
      StagingTable.dropOrphans(second, target.name());
      Optional<BatchMark> now = new LedgerTable(second, target.name()).last(mark.job());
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
  private interface StagedChange {
    void make(StagingTable staging) throws SQLException;
  }
}
