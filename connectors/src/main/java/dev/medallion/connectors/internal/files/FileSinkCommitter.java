package dev.medallion.connectors.internal.files;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.connectors.internal.storage.FileListing;
import dev.medallion.connectors.internal.storage.StorageErrors;
import dev.medallion.framework.BatchMark;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.WriteMode;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.storage.StoragePath;
import java.io.IOException;
import java.net.URLEncoder;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.function.ToLongFunction;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/**
 * The folder of a sink, which any reader can read without knowing of Medallion. Rows are first
 * written out of sight, under {@code _medallion}. A batch is committed when the job's ledger lists
 * its files; after a crash, the next writer finishes moving them in, and deletes what was never
 * listed.
 */
public final class FileSinkCommitter {
  private static final String HIDDEN = "_medallion";
  private static final String ONE_OFF = "loads";
  private static final String STAGING = "staging-";
  private static final Duration ABANDONED_AFTER = Duration.ofDays(7);

  private final StoragePath root;
  private final FileSystem files;

  public FileSinkCommitter(StoragePath root) {
    this.root = root;
    this.files = attempt(() -> root.path().getFileSystem(root.hadoop()));
  }

  public Optional<BatchMark> lastBatch(String job) {
    return attempt(() -> recover(workFolder(job)));
  }

  /**
   * Adds rows, or replaces all with them.
   *
   * @param writer writes the rows to the folder that it is given, and counts them
   */
  public long write(WriteMode mode, Optional<BatchMark> batch, ToLongFunction<String> writer) {
    return attempt(
        () -> {
          if (files.exists(root.path()) && !files.getFileStatus(root.path()).isDirectory()) {
            throw new MedallionException(root + " is a file, and a sink writes a folder of files.");
          }
          return batch.isPresent()
              ? writeBatch(mode, batch.get(), writer)
              : writeOnce(mode, writer);
        });
  }

  private long writeBatch(WriteMode mode, BatchMark batch, ToLongFunction<String> writer)
      throws IOException {
    StoragePath work = workFolder(batch.job());
    if (recover(work).filter(last -> last.covers(batch)).isPresent()) {
      return 0;
    }
    deleteStaging(work, Duration.ZERO);
    Staged staged = stage(work, mode, writer);
    FileSinkLog.write(work, batch, staged.change());
    finish(work, batch, staged.change());
    return staged.rows();
  }

  /** A load without a batch mark cannot be recognised on a retry, so it rolls back if it fails. */
  private long writeOnce(WriteMode mode, ToLongFunction<String> writer) throws IOException {
    StoragePath work = root.resolve(HIDDEN).resolve(ONE_OFF);
    deleteStaging(work, ABANDONED_AFTER);
    Staged staged = stage(work, mode, writer);
    try {
      moveIn(work, staged.change());
    } catch (IOException e) {
      remove(staged.change().added());
      throw e;
    } finally {
      files.delete(work.resolve(staged.change().staging()).path(), true);
    }
    remove(staged.change().removed());
    return staged.rows();
  }

  private record Staged(long rows, FileSinkLog.Change change) {}

  private Staged stage(StoragePath work, WriteMode mode, ToLongFunction<String> writer)
      throws IOException {
    List<String> replaced = mode == WriteMode.OVERWRITE ? replaceable() : List.of();
    String name = STAGING + System.currentTimeMillis() + "-" + UUID.randomUUID();
    StoragePath staging = work.resolve(name);
    long rows;
    try {
      rows = writer.applyAsLong(staging.toString());
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      files.delete(staging.path(), true);
      throw e;
    }
    boolean redundant = rows == 0 && !root.list().stream().allMatch(FileListing::isHidden);
    // An empty file is worth keeping only where it alone would tell the columns.

    List<String> added = redundant && mode == WriteMode.APPEND ? List.of() : namesIn(staging);
    return new Staged(rows, new FileSinkLog.Change(name, added, replaced));
  }

  /** The files that an overwrite deletes. Foreign files are refused, in case the path is wrong. */
  private List<String> replaceable() {
    List<String> names = namesIn(root);
    for (String name : names) {
      if (!name.matches("(.*/)?part-\\d{5,}[^/]*")) {
        throw Remedy.SINK_FOLDER_HAS_OTHER_FILES.failure(
            root + " holds " + name + ", which no sink wrote, and an overwrite would delete it.");
      }
    }
    return names;
  }

  private List<String> namesIn(StoragePath folder) {
    FileListing listing = FileListing.of(folder.toString(), root.hadoop());

    return listing.kind() == FileListing.Kind.FOLDER
        ? listing.files().stream().map(listing::nameOf).toList()
        : List.of();
  }

  private Optional<BatchMark> recover(StoragePath work) throws IOException {
    Optional<FileSinkLog> ledger = FileSinkLog.read(work);
    FileSinkLog.Change unfinished = ledger.map(FileSinkLog::unfinished).orElse(null);
    if (unfinished != null) {
      finish(work, ledger.orElseThrow().batch(), unfinished);
    }
    return ledger.map(FileSinkLog::batch);
  }

  private void finish(StoragePath work, BatchMark batch, FileSinkLog.Change change)
      throws IOException {
    moveIn(work, change);
    remove(change.removed());
    FileSinkLog.write(work, batch, null);
    files.delete(work.resolve(change.staging()).path(), true);
  }

  private void moveIn(StoragePath work, FileSinkLog.Change change) throws IOException {
    for (String name : change.added()) {
      Path target = below(root, name);
      if (!files.exists(target)) {
        files.mkdirs(target.getParent());
        if (!files.rename(below(work.resolve(change.staging()), name), target)
            && !files.exists(target)) {
          throw new IOException(name + " cannot be moved out of " + work.resolve(change.staging()));
        }
      }
    }
  }

  /** Removes files, and the partitions that they leave empty. */
  private void remove(List<String> names) throws IOException {
    for (String name : names) {
      Path file = below(root, name);
      if (!files.delete(file, false) && files.exists(file)) {
        throw new IOException(file + " cannot be deleted");
      }
      Path folder = file.getParent();
      for (long depth = name.chars().filter(each -> each == '/').count();
          depth > 0 && files.exists(folder) && files.listStatus(folder).length == 0;
          depth--) {
        files.delete(folder, false);
        folder = folder.getParent();
      }
    }
  }

  /** Deletes the staging folders that are at least so old. */
  private void deleteStaging(StoragePath work, Duration age) throws IOException {
    for (String name : work.list()) {
      if (name.matches(STAGING + "\\d+-.*")
          && (age.isZero()
              || System.currentTimeMillis() - Long.parseLong(name.split("-")[1])
                  > age.toMillis())) {
        files.delete(work.resolve(name).path(), true);
      }
    }
  }

  private StoragePath workFolder(String job) {
    return root.resolve(HIDDEN).resolve("jobs").resolve(URLEncoder.encode(job, UTF_8));
  }

  /** Unlike {@link StoragePath#resolve}, this takes a colon for a part of the name. */
  private static Path below(StoragePath folder, String name) {
    return new Path(folder.path(), new Path(null, null, "./" + name));
  }

  private interface Action<T> {
    T run() throws IOException;
  }

  private <T> T attempt(Action<T> action) {
    try {
      return action.run();
    } catch (IOException e) {
      throw StorageErrors.of("write to", root.toString(), e);
    }
  }
}
