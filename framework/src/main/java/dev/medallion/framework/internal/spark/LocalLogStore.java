package dev.medallion.framework.internal.spark;

import com.google.common.base.Strings;
import io.delta.storage.HDFSLogStore;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.LongStream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/**
 * Delta's log on a local disk. To learn of one new commit Delta would list and inspect the whole
 * folder, several times in each batch, so that a stream would slow down as its log grew. Versions
 * have no holes, so this asks for them by name until one is missing.
 */
public final class LocalLogStore extends HDFSLogStore {
  private static final Pattern VERSIONED = Pattern.compile("(\\d{20})\\..*");
  private static final List<String> SUFFIXES = List.of(".checkpoint.parquet", ".crc", ".json");

  private static final int CHECKPOINT_INTERVAL = 10;

  public LocalLogStore(Configuration hadoop) {
    super(hadoop);
  }

  @Override
  public void write(Path file, Iterator<String> lines, Boolean overwrite, Configuration hadoop)
      throws IOException {
    super.write(file, PortableStatistics.inCommit(file, lines), overwrite, hadoop);
  }

  @Override
  public Iterator<FileStatus> listFrom(Path first, Configuration hadoop) throws IOException {
    Matcher name = VERSIONED.matcher(first.getName());
    File folder = new File(first.getParent().toUri().getPath());
    if (!name.matches() || !hasPlainCheckpoints(folder)) {
      return super.listFrom(first, hadoop);
    }
    long from = Long.parseLong(name.group(1));
    FileSystem files = first.getFileSystem(hadoop);
    List<FileStatus> found = new ArrayList<>();
    for (long version = from; ; version++) {
      String stem = stemOf(version);
      if (!hasCommit(folder, version)) {
        // A commit that someone has deleted must not pass for the end of the log.
        boolean ends =
            hasCommit(folder, version - 1)
                && LongStream.rangeClosed(version + 1, version + CHECKPOINT_INTERVAL)
                    .noneMatch(later -> hasCommit(folder, later));
        return ends ? found.iterator() : super.listFrom(first, hadoop);
      }
      for (String suffix : SUFFIXES) {
        if ((stem + suffix).compareTo(first.getName()) >= 0
            && new File(folder, stem + suffix).exists()) {
          found.add(files.getFileStatus(new Path(first.getParent(), stem + suffix)));
        }
      }
    }
  }

  /**
   * False where the names of a checkpoint's files cannot be guessed, or there is none and the log
   * is short.
   */
  private static boolean hasPlainCheckpoints(File folder) throws IOException {
    try {
      String last = Files.readString(folder.toPath().resolve("_last_checkpoint"));
      return !last.contains("\"parts\":") && !last.contains("\"v2Checkpoint\":");
    } catch (NoSuchFileException none) {
      return false;
    }
  }

  private static boolean hasCommit(File folder, long version) {
    return new File(folder, stemOf(version) + ".json").exists();
  }

  private static String stemOf(long version) {
    return Strings.padStart(Long.toString(version), 20, '0');
  }
}
