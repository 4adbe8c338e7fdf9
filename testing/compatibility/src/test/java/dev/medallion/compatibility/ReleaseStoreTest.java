package dev.medallion.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.Commands;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Files;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(SharedResources.class)
class ReleaseStoreTest {
  @Test
  void storeGoesOnExactlyAndEveryPublicNameIsStillOffered(TestSpark spark) throws Exception {
    try (AutoCloseable _claim = ShopSite.claim();
        ShopSite site = ShopSite.unpack()) {
      PublicNames today = new ShopScenario(site, new Commands(spark.session())).afterUpgrade();
      today.addKeys(Frozen.ROOT);

      assertThat(Files.readAllLines(Frozen.NAMES))
          .isNotEmpty()
          .filteredOn(name -> !today.lines().contains(name))
          .as("Names of the release that are gone")
          .isEmpty();
    }
  }
}
