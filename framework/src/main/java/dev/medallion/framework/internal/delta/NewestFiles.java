package dev.medallion.framework.internal.delta;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.delta.DeltaLog;
import org.apache.spark.sql.delta.Snapshot;
import org.apache.spark.sql.delta.actions.AddFile;
import org.apache.spark.sql.delta.actions.RemoveFile;

/** The few files that a table gained last, found without listing the others. */
public final class NewestFiles {
  private static final int MOST_COMMITS = 100;
  private static final int MOST_FILES = 24;
  private static final long MOST_BYTES = 16 << 20;

  private NewestFiles() {}

  /** Their rows; absent where there is no such file. The newest counts whatever its size. */
  public static Optional<Dataset<Row>> rows(SparkSession spark, String location) {
    DeltaHistory history =
        new DeltaHistory(
            DeltaLog.forTable((org.apache.spark.sql.classic.SparkSession) spark, location));
    Snapshot latest = history.latest();
    Set<String> removed = new HashSet<>();
    List<DataFile> files = new ArrayList<>();
    long bytes = 0;
    Iterator<DeltaHistory.Commit> commits =
        history.backFrom(latest.version()).limit(MOST_COMMITS).iterator();
    while (files.size() < MOST_FILES && bytes < MOST_BYTES && commits.hasNext()) {
      DeltaHistory.Commit commit = commits.next();
      for (AddFile file :
          commit.all(AddFile.class).filter(added -> !removed.contains(added.path())).toList()) {
        bytes += file.size();
        if (files.isEmpty() || (files.size() < MOST_FILES && bytes < MOST_BYTES)) {
          files.add(new DataFile(file));
        }
      }
      commit.all(RemoveFile.class).forEach(file -> removed.add(file.path()));
    }
    return files.isEmpty()
        ? Optional.empty()
        : Optional.of(new TableSnapshot(spark, latest, files).rows());
  }
}
