package dev.medallion.connectors.internal.files;

import dev.medallion.framework.BatchMark;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Json;
import dev.medallion.internal.OffsetLogEntry;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;

/**
 * The part of a checkpoint that lists the files a stream has read. A batch's position only points
 * into this list, so a checkpoint that is restored without it would read every file again.
 */
public final class FileSourceLog {
  private static final String VERSION = "v1";

  /**
   * Spark compacts all earlier entries of the list into every tenth, and reads from the last such.
   */
  private static final int COMPACT_INTERVAL = 10;

  private FileSourceLog() {}

  /**
   * Writes the list from the table that the stream fills. Call it after the rest is restored.
   *
   * @param checkpoint the stream's own folder, which holds {@code offsets}
   * @param last the last batch that the table holds
   * @param table its rows, with {@code _file_path}
   */
  public static void restore(StoragePath checkpoint, BatchMark last, Dataset<Row> table) {
    long end = lastEntry(last.position());
    long compacted = (end + 1) / COMPACT_INTERVAL * COMPACT_INTERVAL - 1;
    String all =
        table
            .select(MetadataColumns.FILE_PATH)
            .distinct()
            .as(Encoders.STRING())
            .collectAsList()
            .stream()
            // Spark compares the texts, and spells a local path in both ways.
            .flatMap(
                path -> Stream.of(path, path.replaceFirst("^file:/(?!/)", "file:///")).distinct())
            .map(path -> "\n" + Json.write(Map.of("path", path, "timestamp", 0, "batchId", 0)))
            .collect(Collectors.joining());
    StoragePath list = checkpoint.resolve("sources").resolve("0");
    long first = Math.max(0, compacted);
    for (long entry = first; entry <= end; entry++) {
      list.resolve(entry + (entry == compacted ? ".compact" : ""))
          .write(VERSION + (entry == first ? all : ""));
    }
  }

  /** Whether the list has every entry that Spark needs in order to go on from {@code position}. */
  public static boolean reaches(StoragePath checkpoint, String position) {
    long end = lastEntry(position);
    List<String> names = checkpoint.resolve("sources").resolve("0").list();
    return LongStream.rangeClosed(
            Math.max(0, (end + 1) / COMPACT_INTERVAL * COMPACT_INTERVAL - 1), end)
        .allMatch(
            entry -> names.contains(entry + ".compact") || names.contains(Long.toString(entry)));
  }

  private static long lastEntry(String position) {
    return Json.tree(OffsetLogEntry.offsetOf(position)).required("logOffset").asLong();
  }
}
