package dev.medallion.framework.internal.delta;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.spark.ScalaConverters;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.util.List;
import java.util.Optional;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.hadoop.fs.Path;
import org.apache.parquet.hadoop.ParquetFileReader;
import org.apache.parquet.hadoop.util.HadoopInputFile;
import org.apache.spark.sql.delta.DeltaLog;
import org.apache.spark.sql.delta.Snapshot;
import org.apache.spark.sql.delta.actions.Action;
import org.apache.spark.sql.delta.actions.CommitInfo;
import org.apache.spark.sql.delta.actions.FileAction;
import scala.Option;

/** Reads a table's commits on the driver, without the Spark jobs that a snapshot costs. */
record DeltaHistory(DeltaLog log) {
  /** One commit. */
  record Commit(long version, List<Action> actions) {
    <T extends Action> Stream<T> all(Class<T> type) {
      return actions.stream().filter(type::isInstance).map(type::cast);
    }

    Optional<BatchMark> mark() {
      return all(CommitInfo.class).findFirst().flatMap(DeltaMarks::read);
    }

    String operation() {
      return all(CommitInfo.class).map(CommitInfo::operation).findFirst().orElse("a write");
    }

    /** The version that this commit went back to, if it is a RESTORE. */
    Optional<Long> restoredVersion() {
      if (!operation().equals("RESTORE")) {
        return Optional.empty();
      }
      String target =
          all(CommitInfo.class)
              .map(
                  info ->
                      String.valueOf(
                              ScalaConverters.javaMap(info.operationParameters()).get("version"))
                          .replace("\"", ""))
              .findFirst()
              .orElse("");
      if (!target.matches("\\d+")) {
        throw Remedy.TABLE_RESTORED_BY_TIME.failure(
            "A table was restored to a time, and the log does not say to which version.");
      }
      return Optional.of(Long.parseLong(target));
    }

    boolean changesData() {
      return all(FileAction.class).anyMatch(FileAction::dataChange);
    }
  }

  /** The commit, unless the log has been cleaned of it. */
  Optional<Commit> read(long version) {
    Path file = org.apache.spark.sql.delta.util.FileNames.unsafeDeltaFile(log.logPath(), version);
    try {
      return Optional.of(
          new Commit(
              version,
              ScalaConverters.list(log.store().read(file, log.newDeltaHadoopConf())).stream()
                  .map(Action::fromJson)
                  .toList()));
    } catch (Exception e) { // Scala throws the checked exception without declaring it.
      if (e instanceof FileNotFoundException) {
        return Optional.empty();
      }
      throw e;
    }
  }

  /** The commits from {@code version} back, as far as the log has them. */
  Stream<Commit> backFrom(long version) {
    return LongStream.iterate(version, each -> each >= 0, each -> each - 1)
        .mapToObj(this::read)
        .takeWhile(Optional::isPresent)
        .map(Optional::orElseThrow);
  }

  /** The log has no statistics of change files, nor of any file from some other writers. */
  long rowsOf(DataFile file) {
    return file.statistics().has("numRecords") ? file.size() : rowsByFooter(file.entry().path());
  }

  long rowsByFooter(String file) {
    Path path = new Path(log.dataPath(), new Path(URI.create(file)));
    try (ParquetFileReader reader =
        ParquetFileReader.open(HadoopInputFile.fromPath(path, log.newDeltaHadoopConf()))) {
      return reader.getRecordCount();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  Snapshot latest() {
    return log.update(false, Option.empty(), Option.empty());
  }

  Snapshot at(long version) {
    return log.getSnapshotAt(version, Option.empty(), Option.empty(), true);
  }
}
