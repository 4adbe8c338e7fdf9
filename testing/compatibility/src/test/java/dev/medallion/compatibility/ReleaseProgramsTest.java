package dev.medallion.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.Commands;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@ExtendWith(SharedResources.class)
class ReleaseProgramsTest {
  @TempDir private Path folder;

  @Test
  void publicApiIsBinaryCompatible() throws IOException {
    Path today = folder.resolve("api.jar");
    PublicApi.pack(PublicApi.namesIn(Frozen.API), today);

    assertThat(PublicApi.breaks(Frozen.API, today)).isEmpty();
  }

  @Test
  void signatureCheckReportsAMissingClass() throws IOException {
    Path broken = folder.resolve("api.jar");
    String missing = "dev.medallion.framework.LoadResult";
    PublicApi.pack(
        PublicApi.namesIn(Frozen.API).stream().filter(name -> !name.equals(missing)).toList(),
        broken);

    assertThat(PublicApi.breaks(Frozen.API, broken)).contains(missing + ": CLASS_REMOVED");
  }

  @Test
  void connectorCompiledAgainstTheReleaseReadsTransformsAndWrites(TestSpark spark)
      throws IOException {
    Path file =
        Files.writeString(
            folder.resolve("numbers.conf"),
            """
        pipeline = numbers, storage = data
        flows.tens {
          source { type = numbers, size = 3 }
          steps = [{ type = numbers, size = 10 }]
          sink { type = numbers, path = out }
        }
        """);
    ClassLoader own = Thread.currentThread().getContextClassLoader();
    try (URLClassLoader jar =
        new URLClassLoader(new URL[] {Frozen.CONNECTOR.toUri().toURL()}, own)) {
      Thread.currentThread().setContextClassLoader(jar);
      new Commands(spark.session()).succeed("run", file.toString());
    } finally {
      Thread.currentThread().setContextClassLoader(own);
    }

    assertThat(Tables.lines(spark.session().read().csv(folder.resolve("out").toString())))
        .containsExactly("0", "10", "20");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "conf/change-feed-to-upsert.conf",
        "conf/database-to-bronze.conf",
        "conf/debezium.conf",
        "conf/kafka-to-postgres.conf",
        "conf/s3-to-postgres.conf",
        "conf/taxi-postgres.conf",
        "conf/taxi.conf",
        "examples/java/orders.conf",
        "junit/shop.conf"
      })
  void pipelineFileIsValid(String name, TestSpark spark) {
    assertThat(
            new Commands(spark.session()).run("validate", Frozen.RELEASE.resolve(name).toString()))
        .returns(0, Commands.Outcome::status);
  }

  @Test
  void taxiPipelineRunsToItsDatabase(TestSpark spark, TestKafka kafka, TestPostgres postgres) {
    String topic = kafka.newTopic(1);
    String table = postgres.newName();
    String trip =
        "{\"VendorID\": 1, \"lpep_pickup_datetime\": \"2020-04-01 10:00:00\", \"PULocationID\": 1, \"total_amount\": %s}";
    kafka.send(topic, trip.formatted(7), trip.formatted(7), trip.formatted(5), trip.formatted(-1));

    new Commands(spark.session())
        .succeed(
            "run",
            Frozen.RELEASE.resolve("conf/taxi-postgres.conf").toString(),
            "--available-now",
            "--set=storage=" + folder,
            "--set=connections.events.bootstrap-servers=" + kafka.bootstrapServers(),
            "--set=bronze.trips.source.topic=" + topic,
            "--set=connections.warehouse.jdbc-url=" + postgres.jdbcUrl(),
            "--set=gold.revenue.publish.dashboard.table=" + table);

    assertThat(postgres.lines("SELECT borough, trips, revenue FROM " + table))
        .containsExactly("Manhattan|2|12.00");
  }
}
