package dev.medallion.framework.internal.delta;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.delta.Snapshot;
import org.apache.spark.sql.delta.actions.AddFile;
import org.apache.spark.sql.delta.actions.RemoveFile;

/**
 * A table's list of files, kept on the driver and moved forward commit by commit. Asking Delta
 * instead rebuilds the whole list with several Spark jobs after every commit.
 */
final class LiveFiles {
  private static final long MOST_COMMITS_TO_REPLAY = 200;

  private final Map<String, DataFile> byPath = new LinkedHashMap<>();
  private long version = -1;

  List<DataFile> at(long wanted, DeltaHistory history) {
    if (wanted < version || wanted - version > MOST_COMMITS_TO_REPLAY || !replay(wanted, history)) {
      Snapshot latest = history.latest();
      List<AddFile> files =
          (latest.version() == wanted ? latest : history.at(wanted)).allFiles().collectAsList();
      byPath.clear();
      files.forEach(file -> byPath.put(file.path(), new DataFile(file)));
      version = wanted;
    }
    return List.copyOf(byPath.values());
  }

  private boolean replay(long wanted, DeltaHistory history) {
    while (version < wanted) {
      Optional<DeltaHistory.Commit> next = history.read(version + 1);
      if (next.isEmpty()) {
        return false;
      }
      next.get().all(RemoveFile.class).forEach(file -> byPath.remove(file.path()));
      next.get().all(AddFile.class).forEach(file -> byPath.put(file.path(), new DataFile(file)));
      version++;
    }
    return true;
  }
}
