package dev.medallion.compatibility;

import java.nio.file.Path;

/** Where the things that are kept of release 0.1.0 lie. */
final class Frozen {
  static final Path ROOT = Path.of(System.getProperty("medallion.root"));
  static final Path RESOURCES = ROOT.resolve("testing/compatibility/src/test/resources");
  static final Path RELEASE = RESOURCES.resolve("release-0.1.0");
  static final Path STORE = RELEASE.resolve("store.tar.gz");
  static final Path NAMES = RELEASE.resolve("names.txt");
  static final Path API = RELEASE.resolve("api.jar");
  static final Path CONNECTOR = RELEASE.resolve("connector.jar");

  private Frozen() {}
}
