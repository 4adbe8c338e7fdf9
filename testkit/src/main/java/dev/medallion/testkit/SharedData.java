package dev.medallion.testkit;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Files;
import java.nio.file.Path;

/** Finds the project's files, and the reference data that may lie beside the project. */
public final class SharedData {
  private SharedData() {}

  /** A file of the project, by its path from the project's root. */
  public static Path project(String path) {
    return Path.of(System.getProperty("medallion.root", ".")).resolve(path).normalize();
  }

  /** A file of reference data. The test is skipped where it is absent. */
  public static Path reference(String path) {
    Path file = project("../shared/data").resolve(path);
    assumeTrue(Files.exists(file), "The reference data is not at ../shared/data.");
    return file;
  }
}
