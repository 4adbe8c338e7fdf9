package dev.medallion.connectors.internal.files;

import dev.medallion.connectors.internal.files.FileSourceLog.SeenFile;
import dev.medallion.connectors.internal.storage.FileListing;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.hadoop.fs.FileStatus;
import org.apache.spark.sql.SparkSession;

/**
 * Compares what a source holds with its log. A file is known by its path below the source, so it
 * stays known when the source moves.
 */
public final class FileTracker {
  /**
   * The outcome for one listing.
   *
   * @param unseen the files that no batch has taken, oldest first
   * @param changed those that differ from the one that a batch took
   * @param unchanged the others, each with its entry in the log
   */
  public record Comparison(
      List<FileStatus> unseen, List<FileStatus> changed, Map<FileStatus, SeenFile> unchanged) {}

  private final FileSourceLog log;
  private final FileChecksums checksums;

  /** Spares computing the checksum of a changed file at each trigger. */
  private Set<FileVersion> knownToDiffer = Set.of();

  public FileTracker(FileSourceLog log, SparkSession spark) {
    this.log = log;
    this.checksums = new FileChecksums(spark);
  }

  /** Compares, and writes nothing. */
  public Comparison compare(FileListing listing) {
    Set<String> listed =
        listing.files().stream().map(file -> file.getPath().toString()).collect(Collectors.toSet());
    List<FileStatus> unseen = new ArrayList<>();
    Map<FileStatus, SeenFile> known = new LinkedHashMap<>();
    Map<FileStatus, String> doubtful = new HashMap<>();
    Map<FileStatus, SeenFile> unchanged = new HashMap<>();
    for (FileStatus file : listing.files()) {
      FileVersion version = FileVersion.of(file);
      // A namesake that is still in the source is another file, read when the path was another.
      SeenFile seen =
          log.atPath(version.path())
              .or(
                  () ->
                      log.named(listing.nameOf(file))
                          .filter(namesake -> !listed.contains(namesake.path())))
              .orElse(null);
      if (seen == null) {
        unseen.add(file);
        continue;
      }
      known.put(file, seen);
      if (version.equals(new FileVersion(seen.path(), seen.size(), seen.modified()))) {
        unchanged.put(file, seen);
      } else if (version.size() == seen.size() && !knownToDiffer.contains(version)) {
        doubtful.put(file, seen.checksum());
      }
    }
    checksums
        .matching(doubtful)
        .forEach(file -> unchanged.put(file, Objects.requireNonNull(known.get(file))));
    List<FileStatus> changed =
        known.keySet().stream().filter(file -> !unchanged.containsKey(file)).toList();
    knownToDiffer = changed.stream().map(FileVersion::of).collect(Collectors.toSet());
    return new Comparison(unseen, changed, unchanged);
  }

  /** Compares, and notes in the log where files that were moved or touched are now. */
  public Comparison follow(FileListing listing) {
    Comparison found = compare(listing);
    Map<SeenFile, SeenFile> moved = new HashMap<>();
    found
        .unchanged()
        .forEach(
            (file, seen) -> {
              SeenFile now = entry(listing, file, seen.checksum(), seen.offset());
              if (!now.equals(seen)) {
                moved.put(seen, now);
              }
            });
    if (!moved.isEmpty()) {
      log.replace(
          log.files().stream().map(seen -> moved.getOrDefault(seen, seen)).toList(), log.latest());
    }
    return found;
  }

  /**
   * Takes out of the batches after {@code stored} the files that are gone or have changed. Nothing
   * of them was stored, so they count as new when they come.
   */
  public void releaseUnstored(FileListing listing, long stored) {
    if (log.latest() <= stored) {
      return;
    }
    Set<String> intact =
        follow(listing).unchanged().keySet().stream()
            .map(file -> file.getPath().toString())
            .collect(Collectors.toSet());
    log.replace(
        log.files().stream()
            .filter(seen -> seen.offset() <= stored || intact.contains(seen.path()))
            .toList(),
        log.latest());
  }

  /** Gives the files the next offset. */
  public void add(FileListing listing, List<FileStatus> files) {
    Map<FileStatus, String> sums = checksums.of(files);
    log.append(
        files.stream()
            .map(
                file ->
                    entry(listing, file, Objects.requireNonNull(sums.get(file)), log.latest() + 1))
            .toList());
  }

  /** The listed files whose offsets are after {@code start}, up to {@code end}. */
  public List<FileStatus> between(FileListing listing, long start, long end) {
    return listing.files().stream()
        .filter(
            file ->
                log.atPath(file.getPath().toString())
                    .filter(seen -> seen.offset() > start && seen.offset() <= end)
                    .isPresent())
        .toList();
  }

  /** The names of the changed files that were read by {@code stored}. */
  public List<String> changedNames(FileListing listing, long stored) {
    Set<FileStatus> pending = Set.copyOf(between(listing, stored, Long.MAX_VALUE));
    return compare(listing).changed().stream()
        .filter(file -> !pending.contains(file))
        .map(listing::nameOf)
        .toList();
  }

  static SeenFile entry(FileListing listing, FileStatus file, String checksum, long offset) {
    return new SeenFile(
        file.getPath().toString(),
        listing.nameOf(file),
        file.getLen(),
        file.getModificationTime(),
        checksum,
        offset);
  }
}
