package dev.medallion.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.stream.Stream;

/**
 * The archive of classes that a launcher makes after its first run. The benchmark keeps its own.
 */
record ClassArchive(Path cache) {
  static final String VARIABLE = "MEDALLION_CACHE";

  /** Whether the caller's environment has turned the archive off. */
  static final boolean OFF = "off".equals(System.getenv(VARIABLE));

  static ClassArchive of(String launcher) {
    return new ClassArchive(
        JobLauncher.FILES.resolve("target/cache/" + Integer.toHexString(launcher.hashCode())));
  }

  /**
   * Waits until the launcher has made the archive, or found that it cannot. Until then it holds a
   * list.
   */
  void await() throws IOException, InterruptedException {
    Instant deadline = Instant.now().plus(Duration.ofMinutes(10));
    while (holds(".list") && Instant.now().isBefore(deadline)) {
      Thread.sleep(500);
    }
    if (!holds(".jsa")) {
      throw new BenchmarkException(
          "The launcher made no class archive. See the log in " + cache + ".");
    }
  }

  private boolean holds(String suffix) throws IOException {
    try (Stream<Path> files = Files.walk(Files.createDirectories(cache), 2)) {
      return files.anyMatch(file -> file.toString().endsWith(suffix));
    }
  }
}
