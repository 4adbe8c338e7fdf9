package dev.medallion.connectors.database.internal.capture;

import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.framework.internal.LogColumns.Operation;
import dev.medallion.framework.internal.checkpoint.CheckpointRoot;
import dev.medallion.framework.internal.storage.StoragePath;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One table's share of a {@link SharedLog}, whose lock guards it. */
final class FollowedTable {
  /**
   * Changes for one batch.
   *
   * @param definition the table's at the end of the batch
   * @param unlogged why the table needs a new snapshot after them
   */
  record Changes(
      List<SpoolSlice> slices,
      long end,
      List<LogReader.Ddl> definition,
      Optional<String> unlogged) {}

  private final LogSource source;
  private final TableName table;
  private final StoragePath folder;
  private final NavigableMap<Long, List<LogReader.Ddl>> definitions = new TreeMap<>();
  private final NavigableMap<Long, String> unlogged = new TreeMap<>();
  private ChangeSpool spool;
  private List<String> key = List.of();

  /** What bronze holds; absent before the first snapshot is committed. */
  private @Nullable StoredPosition stored;

  /** The database must keep the log after this position; negative if it need keep none. */
  private long needed = -1;

  /** The spool has every change between {@link #needed} and this; negative if it gets none. */
  private long through = -1;

  /** The end of the last batch that was planned. */
  private long planned = -1;

  FollowedTable(LogSource source, TableName table) {
    this.source = source;
    this.table = table;
    this.folder = folderOf(source);
    this.spool = new ChangeSpool(folder);
  }

  static StoragePath folderOf(LogSource source) {
    return new CheckpointRoot(source.context()).spool().resolve(source.job());
  }

  LogSource source() {
    return source;
  }

  TableName table() {
    return table;
  }

  Optional<StoredPosition> stored() {
    return Optional.ofNullable(stored);
  }

  long needed() {
    return needed;
  }

  long through() {
    return through;
  }

  boolean isCollecting() {
    return through >= 0;
  }

  boolean hasBatchUnderWay() {
    return planned > (stored == null ? -1 : stored.offset().position());
  }

  List<LogReader.Ddl> definitionAt(long position) {
    Map.Entry<Long, List<LogReader.Ddl>> entry = definitions.floorEntry(position);
    return entry == null ? List.of() : entry.getValue();
  }

  /** Notes what bronze holds. An older position than the last is passed over. */
  void store(StoredPosition position) {
    if (stored == null
        || position.through() > stored.through()
        || position.offset().position() > stored.offset().position()) {
      stored = position;
      needed = Math.max(needed, position.through());
      spool.release(needed);
      unlogged.headMap(needed, true).clear();
    }
  }

  /** Collects the changes after what bronze holds. */
  void resume() {
    StoredPosition from = Objects.requireNonNull(stored);
    through = from.through();
    key = from.offset().shape().key();
    definitions.put(from.offset().position(), from.offset().definition());
  }

  /** Collects the changes after a position, which a snapshot that is about to begin will cover. */
  void beginAt(long position, List<String> keyColumns) {
    leave();
    key = keyColumns;
    needed = position;
    through = position;
  }

  /** Notes the moment of a snapshot that the table begins with. */
  void snapshotAt(DatabaseLog.SnapshotPoint point) {
    through = Math.max(through, point.position());
    definitions.put(point.position(), point.definition());
  }

  void planUpTo(long position) {
    planned = position;
  }

  void useKey(List<String> columns) {
    key = columns;
  }

  /** Neither collects nor needs the log any more. */
  void leave() {
    spool = new ChangeSpool(folder);
    definitions.clear();
    unlogged.clear();
    stored = null;
    needed = -1;
    through = -1;
    planned = -1;
  }

  /** An update of the key is a delete and an insert, and so is any of a table without a key. */
  void add(LogReader.Change change) {
    List<@Nullable Object> before = change.before();
    List<@Nullable Object> after = change.after();
    Operation operation = change.operation();
    if (operation == Operation.TRUNCATE) {
      spool.add(operation, List.of(), List.of());
      return;
    }
    if (before != null && (after == null || isAnotherRow(change.columns(), before, after))) {
      // A value that Spark cannot hold must not keep its row from being deleted.
      boolean keyed = !key.isEmpty() && change.columns().containsAll(key);
      spool.add(
          Operation.DELETE,
          keyed ? key : change.columns(),
          keyed ? keyOf(change.columns(), before) : before);
      if (after != null) {
        spool.addWithNewKey(change.columns(), after);
      }
    } else if (after != null) {
      spool.add(operation, change.columns(), after);
    }
  }

  /** Ends the reader's transaction, which this table may have had already. */
  void commit(long position, long micros) {
    if (position > through) {
      spool.commit(position, micros);
    } else {
      spool.rollback();
    }
    reach(position);
  }

  void rollback() {
    spool.rollback();
  }

  void reach(long position) {
    through = Math.max(through, position);
  }

  void alter(long position, LogReader.Ddl statement) {
    if (position > through) {
      definitions.put(
          position, Stream.concat(definitionAt(position).stream(), Stream.of(statement)).toList());
      reach(position);
    }
  }

  void needSnapshot(long position, String cause) {
    if (position > through) {
      unlogged.put(position, cause);
    }
  }

  boolean hasAtLeast(long changes, long after) {
    return spool.positionOf(changes, after).isPresent();
  }

  /**
   * The changes after one position and up to another, or about the first {@code most} of them.
   * Absent if there are none, and the table was not altered and needs no snapshot.
   */
  Optional<Changes> take(long after, long limit, long most) {
    long end =
        Math.min(Math.min(limit, through), spool.positionOf(most, after).orElse(Long.MAX_VALUE));
    if (end <= after) {
      return Optional.empty();
    }
    List<SpoolSlice> slices =
        spool.slices(after, end).stream().filter(slice -> slice.changes() > 0).toList();
    Optional<String> cause = unlogged.subMap(after, false, end, true).values().stream().findFirst();
    return slices.isEmpty() && cause.isEmpty() && definitionAt(end).equals(definitionAt(after))
        ? Optional.empty()
        : Optional.of(new Changes(slices, end, definitionAt(end), cause));
  }

  /** A later position for bronze, if the log has had nothing for the table since its last batch. */
  Optional<StoredPosition> idlePosition() {
    StoredPosition last = stored;
    boolean idle =
        last != null
            && through > last.through()
            && !hasBatchUnderWay()
            && spool.endsBy(last.through())
            && unlogged.isEmpty()
            && definitions.higherKey(last.through()) == null;
    return idle
        ? stored().map(own -> new StoredPosition(own.offset(), through, Optional.empty()))
        : Optional.empty();
  }

  private boolean isAnotherRow(
      List<String> columns, List<@Nullable Object> before, List<@Nullable Object> after) {
    return key.isEmpty()
        || !columns.containsAll(key)
        || !Arrays.deepEquals(keyOf(columns, before).toArray(), keyOf(columns, after).toArray());
  }

  private List<@Nullable Object> keyOf(List<String> columns, List<@Nullable Object> values) {
    List<@Nullable Object> parts = new ArrayList<>();
    key.forEach(name -> parts.add(values.get(columns.indexOf(name))));
    return parts;
  }
}
