package dev.medallion.framework.internal.spark;

import static org.assertj.core.api.Assertions.assertThat;

import io.delta.storage.HDFSLogStore;
import io.delta.storage.LogStore;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.apache.hadoop.conf.Configuration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Delta's own store, which lists the folder, is the judge. */
class LocalLogStoreTest {
  private final Configuration hadoop = new Configuration();

  @Test
  void listsWhatDeltaWouldFromAnyVersionAlsoWhereCommitsAreMissing(@TempDir Path folder)
      throws IOException {
    Random random = new Random(7);
    for (int trial = 0; trial < 12; trial++) {
      Path log = Files.createDirectory(folder.resolve("log" + trial));
      int oldest = random.nextInt(12);
      int deleted = trial % 2 == 0 ? -1 : oldest + random.nextInt(12);
      for (int version = oldest; version < 25; version++) {
        for (String suffix :
            version % 10 == 0
                ? List.of(".json", ".crc", ".checkpoint.parquet")
                : List.of(".json", ".crc")) {
          if (version != deleted) {
            Files.createFile(log.resolve("%020d%s".formatted(version, suffix)));
          }
        }
      }
      Files.writeString(log.resolve("_last_checkpoint"), "{\"version\":20}");
      for (int from = 0; from < 28; from++) {
        Path first = log.resolve("%020d.".formatted(from));
        assertThat(names(new LocalLogStore(hadoop), first))
            .as("from %s", first)
            .isEqualTo(names(new HDFSLogStore(hadoop), first));
      }
    }
  }

  private List<String> names(LogStore store, Path first) throws IOException {
    List<String> names = new ArrayList<>();
    store
        .listFrom(new org.apache.hadoop.fs.Path(first.toString()), hadoop)
        .forEachRemaining(file -> names.add(file.getPath().getName()));
    names.remove("_last_checkpoint");
    return names;
  }
}
