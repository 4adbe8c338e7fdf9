package dev.medallion.dist;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.medallion.fixtures.SharedData;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.fixtures.TestPostgres;
import dev.medallion.fixtures.TestS3;
import dev.medallion.testkit.SharedResources;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.DriverManager;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Stream;
import org.apache.commons.io.FileUtils;
import org.apache.kafka.clients.admin.NewTopic;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

/** The taxi pipeline on a standalone cluster that loses an executor. See bin/cluster-check. */
@ExtendWith(SharedResources.class)
class ClusterCheck {
  private static final String FILE = "cluster.conf";
  private static final List<String> LOCAL =
      List.of("--master", "local[2]", "--conf", "spark.ui.enabled=false");

  private final Path folder = SharedData.project("packaging/dist/target/cluster-check");
  private final String password = UUID.randomUUID().toString();

  @Test
  void figuresAreRightAndTheAuditBalancesAlthoughAnExecutorIsKilled(
      TestKafka kafka, TestS3 s3, TestPostgres postgres) throws Exception {
    FileUtils.deleteDirectory(folder.toFile());
    TaxiTrips taxi = TaxiTrips.find(Files.createDirectories(folder));
    String installed = System.getenv("SPARK_HOME");
    SparkHome spark =
        installed == null
            ? SparkHome.assemble(folder.resolve("spark"))
            : new SparkHome(Path.of(installed));
    String bucket = s3.newBucket();
    demandPassword(postgres);
    writePipeline(taxi, kafka, s3.connection(bucket), postgres);
    // Only the driver has these. The workers start without them.
    Map<String, String> secrets =
        Map.of("WAREHOUSE_PASSWORD", password, "LAKE_KEY", s3.secretKey());

    // Kafka's client must read LZ4 with the library that Spark has, which is older than its own.
    kafka
        .admin()
        .createTopics(
            List.of(new NewTopic("trips", 4, (short) 1).configs(Map.of("compression.type", "lz4"))))
        .all()
        .get();
    spark
        .submit(
            folder,
            Map.of(),
            LOCAL,
            "produce",
            "--bootstrap-servers",
            kafka.bootstrapServers(),
            "--topic",
            "trips",
            taxi.trips().toString())
        .result();

    try (StandaloneCluster cluster = new StandaloneCluster(spark, folder)) {
      cluster.start();
      try (Program run = cluster.submit(secrets, "run", FILE, "--available-now")) {
        killAnExecutorInSilver(cluster, run, s3.folder(bucket));
        System.out.println(run.result());
        assertThat(run.errors()).contains("Lost executor");
      }
      assertThat(postgres.lines("SELECT count(*), sum(trips), sum(revenue) FROM revenue"))
          .containsExactly(taxi.goldRows() + "|" + taxi.kept() + "|" + taxi.revenue());
      System.out.println(cluster.submit(secrets, "maintain", FILE).result());
      System.out.println(cluster.submit(secrets, "audit", FILE).result());
      assertFigures(taxi, cluster, secrets);
    }
    assertNoFileHolds(secrets.values(), folder);
    assertNoFileHolds(secrets.values(), s3.folder(bucket));
  }

  private static void assertFigures(
      TaxiTrips taxi, StandaloneCluster cluster, Map<String, String> secrets) throws Exception {
    String counts =
        "SELECT (SELECT count(*) FROM bronze.trips) b, (SELECT count(*) FROM silver.trips) s,"
            + " (SELECT count(*) FROM quarantine.trips) q, count(*), sum(revenue) FROM gold.revenue";
    String figures =
        cluster
            .submit(secrets, "query", FILE, counts, "--format", "csv")
            .result()
            .lines()
            .toList()
            .get(1);
    System.out.println("bronze, silver, quarantine, gold, revenue: " + figures);
    assertThat(figures)
        .isEqualTo(
            "%s,%s,%s,%s,%s",
            taxi.read(), taxi.kept(), taxi.read() - taxi.kept(), taxi.goldRows(), taxi.revenue());
  }

  private void writePipeline(
      TaxiTrips taxi, TestKafka kafka, Map<String, Object> lake, TestPostgres postgres)
      throws IOException {
    for (String name : List.of("taxi.conf", "taxi-postgres.conf")) {
      Files.copy(SharedData.project("conf/" + name), folder.resolve(name));
    }
    Files.write(folder.resolve("zones.csv"), Files.readAllBytes(taxi.zones()));
    Files.writeString(
        folder.resolve(FILE),
        """
        include "taxi-postgres.conf"
        storage = "s3a://%s/taxi"
        bronze.trips.source.max-offsets-per-trigger = 20000
        spark."medallion.sql.smallInputBytes" = 0
        gold.shares {
          sql = "SELECT window_start, borough, revenue, count(*) AS trips FROM gold.revenue r JOIN silver.trips USING (borough) WHERE lpep_pickup_datetime >= window_start AND lpep_pickup_datetime < window_end GROUP BY ALL"
          refresh = incremental
        }
        connections {
          events.bootstrap-servers = "%s"
          lake { type = s3, endpoint = "%s", region = us-east-1, access-key = "%s", credential = "env:LAKE_KEY" }
          warehouse { jdbc-url = "%s", user = etl, credential = "env:WAREHOUSE_PASSWORD" }
        }
        """
            .formatted(
                lake.get("bucket"),
                kafka.bootstrapServers(),
                lake.get("endpoint"),
                lake.get("access-key"),
                postgres.jdbcUrl()));
  }

  private void demandPassword(TestPostgres postgres) throws IOException {
    postgres.execute("CREATE ROLE etl SUPERUSER LOGIN PASSWORD '" + password + "'");
    Path rules = Path.of(postgres.lines("SHOW hba_file").get(0));
    Files.writeString(rules, "host all etl 127.0.0.1/32 scram-sha-256\n" + Files.readString(rules));
    postgres.execute("SELECT pg_reload_conf()");
    await()
        .untilAsserted(
            () ->
                assertThatThrownBy(
                        () ->
                            DriverManager.getConnection(postgres.jdbcUrl(), "etl", "wrong").close())
                    .hasMessageContaining("password"));
  }

  /**
   * Once quarantine has its first file, so that the rows which wait to be written to silver are
   * lost.
   */
  private static void killAnExecutorInSilver(StandaloneCluster cluster, Program run, Path bucket)
      throws Exception {
    Path quarantine = bucket.resolve("taxi/quarantine/trips").toAbsolutePath();
    await()
        .pollInterval(Duration.ofMillis(20))
        .atMost(Duration.ofMinutes(10))
        .until(() -> !run.handle().isAlive() || hasData(quarantine));
    Optional<ProcessHandle> executor =
        await()
            .pollInterval(Duration.ofMillis(20))
            .atMost(Duration.ofMinutes(10))
            .until(cluster::busyExecutor, busy -> busy.isPresent() || !run.handle().isAlive());
    if (executor.isEmpty()) {
      throw new AssertionError(
          "The run ended before an executor could be killed:\n" + run.result());
    }
    assertThat(executor.get().destroyForcibly()).isTrue();
    System.out.println("Killed the executor with process id " + executor.get().pid() + ".");
  }

  private static boolean hasData(Path table) {
    String[] names = table.toFile().list();
    return names != null && Stream.of(names).anyMatch(name -> name.endsWith(".parquet"));
  }

  private static void assertNoFileHolds(Collection<String> secrets, Path root) throws IOException {
    try (Stream<Path> files = Files.walk(root)) {
      for (Path file :
          files
              .filter(Files::isRegularFile)
              .filter(each -> !each.toString().endsWith(".jar"))
              .toList()) {
        String text = new String(Files.readAllBytes(file), UTF_8);
        assertThat(secrets.stream().anyMatch(text::contains)).as("a secret in %s", file).isFalse();
      }
    }
  }
}
