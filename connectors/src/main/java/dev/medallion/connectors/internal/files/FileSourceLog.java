package dev.medallion.connectors.internal.files;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Json;
import dev.medallion.internal.OffsetLogEntry;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * The part of a checkpoint that lists the files which a stream has read. An offset points into it:
 * the file {@code N} has the files of offset N, and {@code N.compact} has all up to N.
 */
public final class FileSourceLog {
  /**
   * A file as it was when a batch took it.
   *
   * @param path where it was last seen
   * @param name its path below the source
   * @param size {@link #UNKNOWN} where no file is known to equal the one that was read
   */
  record SeenFile(
      String path, String name, long size, long modified, String checksum, long offset) {
    static final long UNKNOWN = -1;
  }

  private record Segment(int version, List<SeenFile> files) {}

  private static final int VERSION = 2;
  private static final int COMPACT_INTERVAL = 100;
  private static final String COMPACT = ".compact";

  private final StoragePath folder;
  private final List<SeenFile> files = new ArrayList<>();
  private final Map<String, SeenFile> byPath = new HashMap<>();
  private final Map<String, SeenFile> byName = new HashMap<>();
  private long compacted;
  private long latest;

  /** Loads the log, as far as it is unbroken, from the folder that Spark gives the source. */
  public FileSourceLog(StoragePath source) {
    folder = source.resolve("files");
    Set<String> names = Set.copyOf(folder.list());
    compacted =
        names.stream()
            .filter(name -> name.matches("\\d+\\.compact"))
            .mapToLong(FileSourceLog::numberOf)
            .max()
            .orElse(-1);
    latest = compacted;
    if (compacted >= 0) {
      load(compacted + COMPACT);
    }
    while (names.contains(Long.toString(latest + 1))) {
      latest++;
      load(Long.toString(latest));
    }
  }

  /** The folder that Spark gives the only source of a stream. */
  public static StoragePath sourceFolder(StoragePath stream) {
    return stream.resolve("sources").resolve("0");
  }

  /** Whether a stream can go on from {@code position}. */
  public static boolean reaches(StoragePath source, String position) {
    try {
      long latest = new FileSourceLog(source).latest();
      return (latest < 0 ? FileLogMigration.latestOfSparkLog(source) : latest)
          >= offsetAt(position);
    } catch (UncheckedIOException damaged) {
      return false;
    }
  }

  /** The offset of a batch's position; -1 for none. */
  public static long offsetAt(String position) {
    return position.isEmpty()
        ? -1
        : Json.tree(OffsetLogEntry.offsetOf(position)).required("logOffset").asLong();
  }

  public long latest() {
    return latest;
  }

  List<SeenFile> files() {
    return Collections.unmodifiableList(files);
  }

  Optional<SeenFile> atPath(String path) {
    return Optional.ofNullable(byPath.get(path));
  }

  Optional<SeenFile> named(String name) {
    return Optional.ofNullable(byName.get(name));
  }

  /** Adds the files of the next offset. */
  void append(List<SeenFile> added) {
    folder.resolve(Long.toString(latest + 1)).write(Json.write(new Segment(VERSION, added)));
    latest++;
    added.forEach(this::index);
    if (latest - compacted >= COMPACT_INTERVAL) {
      replace(List.copyOf(files), latest);
    }
  }

  /** Makes these the files of all offsets up to {@code offset}, in one write. */
  void replace(List<SeenFile> all, long offset) {
    if (offset < 0) {
      return;
    }
    folder.resolve(offset + COMPACT).write(Json.write(new Segment(VERSION, all)));
    // The segments since the compaction before stay, for an audit that is reading them.
    folder.list().stream()
        .filter(name -> name.matches("\\d+(\\.compact)?") && numberOf(name) < compacted)
        .forEach(name -> folder.resolve(name).delete());
    compacted = offset;
    latest = offset;
    files.clear();
    byPath.clear();
    byName.clear();
    all.forEach(this::index);
  }

  private void load(String name) {
    Segment segment = Json.read(folder.resolve(name).read().orElse(""), Segment.class);
    if (segment.version() != VERSION) {
      throw new MedallionException(
          folder.resolve(name)
              + " has version "
              + segment.version()
              + ", which this Medallion cannot read. Upgrade it.");
    }
    segment.files().forEach(this::index);
  }

  private void index(SeenFile file) {
    files.add(file);
    byPath.put(file.path(), file);
    byName.put(file.name(), file);
  }

  private static long numberOf(String name) {
    return Long.parseLong(name.replace(COMPACT, ""));
  }
}
