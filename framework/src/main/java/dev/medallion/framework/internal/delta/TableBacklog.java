package dev.medallion.framework.internal.delta;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.framework.internal.source.Backlog;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.delta.DeltaLog;
import org.apache.spark.sql.delta.actions.AddCDCFile;
import org.apache.spark.sql.delta.actions.AddFile;
import org.apache.spark.sql.delta.actions.CommitInfo;

/**
 * The rows of a table that a stream has yet to read, by the table's log. Each commit is read once.
 * One that only compacts files or carries a mark counts for nothing.
 */
public final class TableBacklog implements Backlog.Reader {
  /** The rows of each file that a stream takes from one commit, and when they were written. */
  private record Arrival(List<Long> rows, Instant time) {}

  private final DeltaHistory history;
  private final LiveFiles files = new LiveFiles();
  private final TreeMap<Long, Arrival> commits = new TreeMap<>();

  public TableBacklog(SparkSession spark, String location) {
    this.history =
        new DeltaHistory(
            DeltaLog.forTable((org.apache.spark.sql.classic.SparkSession) spark, location));
  }

  @Override
  public Optional<Backlog> after(Optional<JsonNode> offset) {
    if (offset.isEmpty()) {
      long latest = history.latest().version();
      return Optional.of(sum(latest < 0 ? List.of() : List.of(snapshot(latest))));
    }
    long version = offset.get().path("reservoirVersion").asLong();
    commits.headMap(version).clear();
    List<Arrival> unread = new ArrayList<>();
    if (offset.get().path("isStartingVersion").asBoolean()) {
      unread.add(snapshot(version));
    }
    Stream.iterate(version + unread.size(), next -> next + 1)
        .map(this::commit)
        .takeWhile(Optional::isPresent)
        .forEach(found -> unread.add(found.orElseThrow()));
    if (unread.isEmpty()) {
      // Either the stream waits for the next commit, or the log was cleaned of its place.
      boolean isAtTheEnd = history.read(version - 1).isPresent();
      return isAtTheEnd ? Optional.of(sum(unread)) : Optional.empty();
    }
    long filesRead = Math.max(0, offset.get().path("index").asLong() + 1);
    unread.set(
        0,
        new Arrival(unread.get(0).rows().stream().skip(filesRead).toList(), unread.get(0).time()));
    return Optional.of(sum(unread));
  }

  private static Backlog sum(List<Arrival> unread) {
    return new Backlog(
        unread.stream()
            .flatMap(arrival -> arrival.rows().stream())
            .mapToLong(Long::longValue)
            .sum(),
        unread.stream()
            .filter(arrival -> arrival.rows().stream().anyMatch(rows -> rows > 0))
            .map(Arrival::time)
            .findFirst());
  }

  private Arrival snapshot(long version) {
    List<DataFile> inOrder =
        files.at(version, history).stream()
            .sorted(
                Comparator.comparingLong((DataFile file) -> file.entry().modificationTime())
                    .thenComparing(file -> file.entry().path()))
            .toList();
    return new Arrival(
        inOrder.stream().map(history::rowsOf).toList(),
        inOrder.isEmpty()
            ? Instant.EPOCH
            : Instant.ofEpochMilli(inOrder.get(0).entry().modificationTime()));
  }

  private Optional<Arrival> commit(long version) {
    if (!commits.containsKey(version)) {
      history.read(version).ifPresent(commit -> commits.put(version, arrival(commit)));
    }
    return Optional.ofNullable(commits.get(version));
  }

  /** A change feed takes a commit's change files in place of its data files, if it has any. */
  private Arrival arrival(DeltaHistory.Commit commit) {
    List<Long> changes =
        commit.all(AddCDCFile.class).map(file -> history.rowsByFooter(file.path())).toList();
    return new Arrival(
        changes.isEmpty()
            ? commit
                .all(AddFile.class)
                .filter(AddFile::dataChange)
                .map(file -> history.rowsOf(new DataFile(file)))
                .toList()
            : changes,
        commit
            .all(CommitInfo.class)
            .map(info -> info.timestamp().toInstant())
            .findFirst()
            .orElseGet(Instant::now));
  }
}
