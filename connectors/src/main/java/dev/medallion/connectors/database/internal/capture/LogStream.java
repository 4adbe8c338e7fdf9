package dev.medallion.connectors.database.internal.capture;

import dev.medallion.connectors.database.internal.read.JdbcSourceOptions;
import dev.medallion.connectors.database.internal.spark.SpoolReader;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.LogColumns;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.checkpoint.JobProgress;
import dev.medallion.internal.Json;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.commons.lang3.exception.ExceptionUtils;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.connector.read.Scan;
import org.apache.spark.sql.connector.read.streaming.MicroBatchStream;
import org.apache.spark.sql.connector.read.streaming.Offset;
import org.apache.spark.sql.connector.read.streaming.ReadAllAvailable;
import org.apache.spark.sql.connector.read.streaming.ReadLimit;
import org.apache.spark.sql.connector.read.streaming.SupportsTriggerAvailableNow;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.util.SerializableConfiguration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A table as a stream: one batch with its snapshot, then batches of whole transactions. */
final class LogStream implements Scan, MicroBatchStream, SupportsTriggerAvailableNow {
  private static final Logger LOG = LoggerFactory.getLogger(LogStream.class);
  private static final long TASK_BYTES = 64 << 20;

  /** How often the catalog is asked about a table that has no changes. */
  private static final Duration IDLE_LOOK = Duration.ofSeconds(10);

  private final LogSource source;
  private final LogSource.Catalog opened;
  private final Supplier<SharedLog> join;
  private final DatabaseLog.PositionFormat format;
  private @Nullable SharedLog shared;
  private @Nullable TableSnapshotReader snapshot;
  private List<SpoolSlice> planned = List.of();
  private Instant lastLook = Instant.MIN;
  private boolean availableNow;

  LogStream(LogSource source, LogSource.Catalog opened, Supplier<SharedLog> join) {
    this.source = source;
    this.opened = opened;
    this.join = join;
    this.format = source.log().format();
  }

  @Override
  public StructType readSchema() {
    return new StructType(
            Stream.concat(
                    opened.columns().stream()
                        .map(
                            column ->
                                DataTypes.createStructField(column.name(), column.type(), true)),
                    Arrays.stream(LogColumns.SCHEMA.fields()))
                .toArray(StructField[]::new))
        .add(MetadataColumns.MALFORMED, DataTypes.StringType);
  }

  @Override
  public MicroBatchStream toMicroBatchStream(String checkpoint) {
    return new LogStream(source, opened, join);
  }

  /** A table that begins again numbers on, so that its new rows come after its old ones. */
  @Override
  public Offset initialOffset() {
    RunContext context = source.context();
    Optional<BatchMark> mark = JobProgress.lastMark(source.job(), context);
    long next =
        mark.flatMap(last -> JobProgress.of(last).offset())
            .flatMap(LogOffset::parse)
            .map(LogOffset::sequence)
            .orElseGet(() -> mark.isEmpty() ? 0 : afterLastRow());
    return LogOffset.beforeSnapshot(next).toSpark();
  }

  @Override
  public Offset deserializeOffset(String json) {
    return LogOffset.parse(Json.tree(json)).orElseThrow().toSpark();
  }

  @Override
  public void prepareForTriggerAvailableNow() {
    availableNow = true;
  }

  @Override
  public ReadLimit getDefaultReadLimit() {
    return ReadLimit.maxRows(source.settings().get(JdbcSourceOptions.MAX_CHANGES));
  }

  /** Spark asks with the end of a batch only once bronze has committed that batch. */
  @Override
  public Offset latestOffset(Offset startOffset, ReadLimit limit) {
    LogOffset start = LogOffset.of(startOffset);
    if (shared == null) {
      shared = join.get();
    }
    discardSnapshot();
    try {
      Optional<LogOffset> end =
          start.needsSnapshot()
              ? Optional.of(firstSnapshot(shared, start))
              : advance(shared, start, limit instanceof ReadAllAvailable);
      if (end.isEmpty()) {
        return startOffset;
      }
      shared.update(source.job(), table -> table.planUpTo(end.get().position()));
      return end.get().toSpark();
    } catch (InterruptedException e) {
      // Spark knows that it has been stopped by the interrupt itself.
      throw ExceptionUtils.asRuntimeException(e);
    }
  }

  @Override
  public Offset latestOffset() {
    throw new UnsupportedOperationException("Spark asks with the start offset.");
  }

  @Override
  public InputPartition[] planInputPartitions(Offset start, Offset end) {
    long sequence = LogOffset.of(start).sequence();
    if (sequence + count(planned) != LogOffset.of(end).sequence()) {
      throw new IllegalStateException("The batch was planned by another process.");
    }
    List<InputPartition> partitions = new ArrayList<>();
    int from = 0;
    while (from < planned.size()) {
      int to = from;
      for (long bytes = 0; to < planned.size() && bytes < TASK_BYTES; to++) {
        bytes += planned.get(to).segment().size();
      }
      List<SpoolSlice> slices = List.copyOf(planned.subList(from, to));
      boolean inline = slices.stream().allMatch(slice -> slice.segment().file().isEmpty());
      partitions.add(
          new SpoolReader.Partition(
              slices,
              sequence,
              inline
                  ? null
                  : new SerializableConfiguration(FollowedTable.folderOf(source).hadoop())));
      sequence += count(slices);
      from = to;
    }
    return partitions.toArray(InputPartition[]::new);
  }

  @Override
  public PartitionReaderFactory createReaderFactory() {
    return new SpoolReader.Factory(opened.columns(), format, source.readsZeroDatesAsNull());
  }

  @Override
  public void commit(Offset end) {
    // The shared log reads bronze's commits itself, and sooner than Spark tells of them.
  }

  @Override
  public void stop() {
    SharedLog log = shared;
    shared = null;
    if (log != null) {
      log.release();
    }
  }

  @Override
  public String description() {
    return toString();
  }

  @Override
  public String toString() {
    return "the log of " + source.table();
  }

  private LogOffset firstSnapshot(SharedLog log, LogOffset start) throws InterruptedException {
    log.startOfRun();
    long before =
        source.call(
            (database, session) -> {
              database.prepare(session, opened.table());
              return database.end(session);
            });
    log.beforeSnapshot(source.job(), before, opened.shape().key());
    TableSnapshotReader.Result taken = takeSnapshot(start);
    log.update(source.job(), table -> table.snapshotAt(taken.point()));
    return plan(
        start, taken.catalog(), taken.rows(), taken.point().position(), taken.point().definition());
  }

  private Optional<LogOffset> advance(SharedLog log, LogOffset start, boolean once)
      throws InterruptedException {
    log.resume(source.job(), start);
    long startOfRun = log.startOfRun();
    Optional<FollowedTable.Changes> changes =
        log.take(
            source.job(),
            start.position(),
            startOfRun,
            availableNow || once ? startOfRun : Long.MAX_VALUE,
            once ? Long.MAX_VALUE : source.settings().get(JdbcSourceOptions.MAX_CHANGES));
    if (changes.isEmpty() && Instant.now().minus(IDLE_LOOK).isBefore(lastLook)) {
      return Optional.empty();
    }
    // Asked after the changes were taken, the catalog is no older than any of them.
    LogSource.Catalog catalog = source.call(source::catalog);
    lastLook = Instant.now();
    if (!catalog.identity().equals(start.log())) {
      throw Remedy.CAPTURE_LOG_LOST.failure(source.whyReplaced());
    }
    opened.requireSameColumns(catalog);
    Optional<String> unlogged =
        catalog
            .shape()
            .unloggedChangeSince(start.shape())
            .or(() -> changes.flatMap(FollowedTable.Changes::unlogged));
    if (unlogged.isPresent()) {
      LOG.warn(
          "{}: {} gets a new snapshot, since {}. The log does not say how its rows changed.",
          source.job(),
          source.table(),
          unlogged.get());
      return Optional.of(laterSnapshot(log, start));
    }
    return changes.map(
        found -> plan(start, catalog, found.slices(), found.end(), found.definition()));
  }

  /** The changes up to the snapshot come first, so that none is missed. */
  private LogOffset laterSnapshot(SharedLog log, LogOffset start) throws InterruptedException {
    log.update(
        source.job(),
        table -> {
          table.useKey(opened.shape().key());
          // However idle the table is, its position must not pass that of the snapshot.
          table.planUpTo(Long.MAX_VALUE);
        });
    TableSnapshotReader.Result taken = takeSnapshot(start);
    if (!taken.catalog().identity().equals(start.log())) {
      throw Remedy.CAPTURE_LOG_LOST.failure(source.whyReplaced());
    }
    long position = taken.point().position();
    source.run(DatabaseLog::announceEnd);
    Optional<FollowedTable.Changes> before =
        log.take(source.job(), start.position(), position, position, Long.MAX_VALUE);
    return plan(
        start,
        taken.catalog(),
        Stream.concat(
                before.stream().flatMap(changes -> changes.slices().stream()),
                taken.rows().stream())
            .toList(),
        position,
        before.map(FollowedTable.Changes::definition).orElse(start.definition()));
  }

  private TableSnapshotReader.Result takeSnapshot(LogOffset start) throws InterruptedException {
    snapshot = new TableSnapshotReader(source, opened);
    lastLook = Instant.now();
    return snapshot.read(start.sequence() > 0);
  }

  private void discardSnapshot() {
    if (snapshot != null) {
      snapshot.discard();
      snapshot = null;
    }
  }

  private LogOffset plan(
      LogOffset start,
      LogSource.Catalog catalog,
      List<SpoolSlice> slices,
      long end,
      List<LogReader.Ddl> definition) {
    planned = slices;
    return new LogOffset(
        LogOffset.VERSION,
        catalog.identity(),
        end,
        format.apply(end),
        start.sequence() + count(planned),
        catalog.shape(),
        definition);
  }

  private long afterLastRow() {
    Row last = source.context().table(source.job()).agg(functions.max(LogColumns.SEQUENCE)).first();
    return last.isNullAt(0) ? 0 : last.getLong(0) + 1;
  }

  private static long count(List<SpoolSlice> slices) {
    return slices.stream().mapToLong(SpoolSlice::changes).sum();
  }
}
