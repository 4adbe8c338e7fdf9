package dev.medallion.connectors;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.connectors.database.internal.capture.LogReader;
import dev.medallion.connectors.internal.catalog.CatalogType;
import dev.medallion.connectors.internal.storage.StorageBackend;
import dev.medallion.fixtures.SharedData;
import dev.medallion.formats.internal.protobuf.ProtobufSupport;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.Extension;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.util.Map;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

/** This module's class path has no extension, as the packages have none. */
@ExtendWith(SharedResources.class)
class MissingExtensionTest {
  @Test
  void eachFeatureNamesItsJarAndWhereToPutIt(TestSpark spark) {
    Map<String, ThrowingCallable> uses =
        Map.of(
            "debezium", () -> Extension.DEBEZIUM.load(LogReader.class),
            "protobuf", ProtobufSupport::load,
            "hive", CatalogType.HIVE::provider,
            "glue", CatalogType.GLUE::provider,
            "unity", CatalogType.UNITY::provider,
            "azure", () -> StorageBackend.requireClient("abfss://c@a.invalid/x", spark.session()),
            "gcs", () -> StorageBackend.requireClient("gs://bucket/x", spark.session()));

    assertThat(uses).hasSameSizeAs(Extension.values());
    uses.forEach(
        (name, use) -> {
          assertThatThrownBy(use)
              .isInstanceOf(MedallionException.class)
              .hasMessageContainingAll(
                  "medallion-" + name, "lib/", "MEDALLION_CLASSPATH", "--jars");
          assertThat(SharedData.project("extensions/" + name + "/pom.xml"))
              .content()
              .contains("<artifactId>medallion-" + name + "</artifactId>");
        });
  }
}
