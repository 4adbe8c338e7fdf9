package dev.medallion.compatibility;

import dev.medallion.fixtures.Commands;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Files;
import java.nio.file.Path;

/** The program behind {@code bin/freeze-release}. It runs on the release's classes. */
final class FreezeRelease {
  private FreezeRelease() {}

  public static void main(String[] arguments) {
    // A server that failed to close would keep the process alive.
    try {
      freeze(Path.of(arguments[0]));
    } catch (Exception | AssertionError e) {
      e.printStackTrace();
      System.exit(1);
    }
    System.exit(0);
  }

  private static void freeze(Path release) throws Exception {
    PublicApi.pack(PublicApi.names(), Frozen.API);
    try (AutoCloseable _claim = ShopSite.claim();
        TestSpark spark = new TestSpark()) {
      Commands commands = new Commands(spark.session());
      try (ShopSite site = ShopSite.create()) {
        new ShopScenario(site, commands).beforeUpgrade();
        site.dumpDatabase();
      }
      ShopSite.pack();
      // The release plays the second half too, so the test expects only what the release did.
      try (ShopSite site = ShopSite.unpack()) {
        PublicNames names = new ShopScenario(site, commands).afterUpgrade();
        names.addKeys(release);
        Files.write(Frozen.NAMES, names.lines());
      }
    }
  }
}
