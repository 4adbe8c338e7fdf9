package dev.medallion.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.stream.Stream;

/**
 * The archive of classes that {@code bin/medallion} makes after its first run. The benchmark keeps
 * its own.
 */
final class ClassArchive {
  static final String VARIABLE = "MEDALLION_CACHE";
  static final Path CACHE = JobLauncher.ROOT.resolve("testing/benchmark/target/cache");

  /** Whether the caller's environment has turned the archive off. */
  static final boolean OFF = "off".equals(System.getenv(VARIABLE));

  private ClassArchive() {}

  /**
   * Waits until the launcher has made the archive, or found that it cannot. Until then it holds a
   * list.
   */
  static void await() throws IOException, InterruptedException {
    Instant deadline = Instant.now().plus(Duration.ofMinutes(10));
    while (holds(".list") && Instant.now().isBefore(deadline)) {
      Thread.sleep(500);
    }
    if (!exists()) {
      throw new BenchmarkException(
          "The launcher made no class archive. See the log in " + CACHE + ".");
    }
  }

  static boolean exists() throws IOException {
    return holds(".jsa");
  }

  private static boolean holds(String suffix) throws IOException {
    try (Stream<Path> files = Files.walk(Files.createDirectories(CACHE), 2)) {
      return files.anyMatch(file -> file.toString().endsWith(suffix));
    }
  }
}
