package dev.medallion.benchmark;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Locale;
import java.util.Set;

/** A Delta table's log, read as plain files, which costs the table's writer nothing. */
final class DeltaLogReader {
  private static final long SMALL_BYTES = 16 << 20;
  private static final ObjectMapper JSON = new ObjectMapper();

  private final Path table;
  private final Set<String> smallFiles = new HashSet<>();
  private long versions;
  private long replayed;

  DeltaLogReader(Path table) {
    this.table = table;
  }

  /** The number of commits so far. */
  long versions() {
    while (Files.exists(commit(versions))) {
      versions++;
    }
    return versions;
  }

  /** When a version's file was written, which is just before it takes its name. */
  long millis(long version) throws IOException {
    return Files.getLastModifiedTime(commit(version)).toMillis();
  }

  /**
   * The files of the current version that are under 16 MiB. Larger ones must grow with the data.
   */
  int smallFiles() throws IOException {
    for (; replayed < versions(); replayed++) {
      for (String line : Files.readAllLines(commit(replayed))) {
        JsonNode action = JSON.readTree(line);
        if (action.has("add") && action.at("/add/size").asLong() < SMALL_BYTES) {
          smallFiles.add(action.at("/add/path").asText());
        }
        smallFiles.remove(action.at("/remove/path").asText());
      }
    }
    return smallFiles.size();
  }

  private Path commit(long version) {
    return table.resolve(String.format(Locale.ROOT, "_delta_log/%020d.json", version));
  }
}
