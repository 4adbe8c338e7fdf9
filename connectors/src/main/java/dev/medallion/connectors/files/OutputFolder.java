package dev.medallion.connectors.files;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.WriteMode;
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
 * its files; whoever comes next finishes moving them in, and clears away what was never listed.
 */
final class OutputFolder {
  private static final String HIDDEN = "_medallion";
  private static final String ONE_OFF = "loads";
  private static final String STAGING = "staging-";
  private static final Duration ABANDONED_AFTER = Duration.ofDays(7);

  private final StoragePath root;
  private final FileSystem files;

  OutputFolder(StoragePath root) {
    this.root = root;
    this.files = attempt(() -> root.path().getFileSystem(root.hadoop()));
  }

  Optional<BatchMark> lastBatch(String job) {
    return attempt(() -> recover(desk(job)));
  }

  /**
   * Adds rows, or replaces all with them.
   *
   * @param writer writes the rows to the folder that it is given, and counts them
   */
  long write(WriteMode mode, Optional<BatchMark> batch, ToLongFunction<String> writer) {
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
    StoragePath desk = desk(batch.job());
    if (recover(desk).filter(last -> last.covers(batch)).isPresent()) {
      return 0;
    }
    clear(desk, Duration.ZERO);
    Staged staged = stage(desk, mode, writer);
    Ledger.write(desk, batch, staged.change());
    apply(desk, staged.change());
    Ledger.write(desk, batch, null);
    clear(desk, Duration.ZERO);
    return staged.rows();
  }

  /**
   * Such a load has no name by which a second try could know it, so it undoes itself if it fails.
   */
  private long writeOnce(WriteMode mode, ToLongFunction<String> writer) throws IOException {
    StoragePath desk = root.resolve(HIDDEN).resolve(ONE_OFF);
    clear(desk, ABANDONED_AFTER);
    Staged staged = stage(desk, mode, writer);
    try {
      moveIn(desk, staged.change());
    } catch (IOException e) {
      remove(staged.change().added());
      throw e;
    } finally {
      files.delete(desk.resolve(staged.change().staging()).path(), true);
    }
    remove(staged.change().removed());
    return staged.rows();
  }

  private record Staged(long rows, Ledger.Change change) {}

  private Staged stage(StoragePath desk, WriteMode mode, ToLongFunction<String> writer)
      throws IOException {
    List<String> replaced = mode == WriteMode.OVERWRITE ? replaceable() : List.of();
    String name = STAGING + System.currentTimeMillis() + "-" + UUID.randomUUID();
    StoragePath staging = desk.resolve(name);
    long rows;
    try {
      rows = writer.applyAsLong(staging.toString());
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      files.delete(staging.path(), true);
      throw e;
    }
    // A file without rows is worth having only where it alone would tell the columns.
    List<String> added =
        rows == 0 && mode == WriteMode.APPEND && hasFiles() ? List.of() : namesIn(staging);
    return new Staged(rows, new Ledger.Change(name, added, replaced));
  }

  private boolean hasFiles() {
    return root.list().stream().anyMatch(name -> !Listing.isHidden(name));
  }

  /** A wrong path must not cost anyone their documents. */
  private List<String> replaceable() {
    List<String> names = namesIn(root);
    for (String name : names) {
      if (!name.matches("(.*/)?part-\\d{5,}[^/]*")) {
        throw new MedallionException(
            root
                + " holds "
                + name
                + ", which no sink wrote, and an overwrite would delete it. Move it away, or choose a folder of the sink's own.");
      }
    }
    return names;
  }

  private List<String> namesIn(StoragePath folder) {
    Listing listing = Listing.of(folder.toString(), root.hadoop());
    int prefix = listing.path().toUri().getPath().replaceFirst("/?$", "/").length();
    return listing.kind() == Listing.Kind.FOLDER
        ? listing.files().stream()
            .map(file -> file.getPath().toUri().getPath().substring(prefix))
            .toList()
        : List.of();
  }

  private Optional<BatchMark> recover(StoragePath desk) throws IOException {
    Optional<Ledger> ledger = Ledger.read(desk);
    Ledger.Change unfinished = ledger.map(Ledger::unfinished).orElse(null);
    if (unfinished != null) {
      apply(desk, unfinished);
      Ledger.write(desk, ledger.orElseThrow().batch(), null);
      files.delete(desk.resolve(unfinished.staging()).path(), true);
    }
    return ledger.map(Ledger::batch);
  }

  private void apply(StoragePath desk, Ledger.Change change) throws IOException {
    moveIn(desk, change);
    remove(change.removed());
  }

  private void moveIn(StoragePath desk, Ledger.Change change) throws IOException {
    for (String name : change.added()) {
      Path target = below(root, name);
      if (!files.exists(target)) {
        files.mkdirs(target.getParent());
        if (!files.rename(below(desk.resolve(change.staging()), name), target)
            && !files.exists(target)) {
          throw new IOException(name + " cannot be moved out of " + desk.resolve(change.staging()));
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
  private void clear(StoragePath desk, Duration age) throws IOException {
    for (String name : desk.list()) {
      if (name.matches(STAGING + "\\d+-.*")
          && (age.isZero()
              || System.currentTimeMillis() - Long.parseLong(name.split("-")[1])
                  > age.toMillis())) {
        files.delete(desk.resolve(name).path(), true);
      }
    }
  }

  private StoragePath desk(String job) {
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
      throw StoreFailures.of("write to", root.toString(), e);
    }
  }
}
