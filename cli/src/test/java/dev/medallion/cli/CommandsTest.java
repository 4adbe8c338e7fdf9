package dev.medallion.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.cli.Terminal.Outcome;
import dev.medallion.fixtures.SharedData;
import dev.medallion.fixtures.TestKafka;
import dev.medallion.internal.Json;
import dev.medallion.pipeline.StatusServer;
import dev.medallion.sandbox.Loopback;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** Runs commands as a user types them, on the tests' own Spark session. */
@ExtendWith(SharedResources.class)
class CommandsTest {

  private static Terminal terminal;

  @TempDir private Path folder;

  @BeforeAll
  static void share(TestSpark shared) {
    terminal = new Terminal(shared);
  }

  @Test
  void demoNeedsNoFileAndPublishesToPostgres() {
    Outcome demo = medallion("demo", "--postgres");

    assertThat(demo.status()).as(demo.err()).isZero();
    Matcher totals =
        Pattern.compile("(?m)^all +([\\d,]+) +[\\d,]+ +([\\d,.]+)$").matcher(demo.out());
    assertThat(totals.find()).isTrue();
    assertThat(demo.out())
        .contains(
            "has " + totals.group(1) + " rows, with " + totals.group(2) + " in all",
            "duplicate",
            "payable",
            "not valid JSON",
            "Try next");
    assertThat(
            Files.exists(
                Path.of(
                    demo.out().replaceFirst("(?s).*tables are in (.*?)\\. Try.*", "$1"),
                    "data/taxi/gold/revenue")))
        .isTrue();
  }

  @Test
  void demoGivesTheFiguresOfTheRealTrips() {
    Outcome demo =
        medallion(
            "demo",
            "--trips",
            SharedData.reference("nyc-taxi/green_tripdata_2020-04.csv.gz").toString(),
            "--zones",
            SharedData.reference("nyc-taxi/taxi_zone_lookup.csv").toString());

    assertThat(demo.out())
        .containsPattern("silver.trips +35,612 +35,490 +122 +0")
        .containsPattern("all +2,826 +35,490 +701,783.76")
        .containsPattern("Manhattan +\\d+ +16,638 +239,176.56");
  }

  @Test
  void sampleBecomesAGoldTableWithInitAndRunAlone() throws IOException {
    Path sample =
        Files.writeString(
            folder.resolve("orders.csv"),
            "Order ID;Ordered At;City;Amount\n1;2024-03-01 10:00;Köln;1,50\n2;2024-03-01 10:30;Köln;2,25\n3;2024-03-02 09:00;Bonn;4,00\n");
    String file = folder.resolve("my pipeline/pipeline.conf").toString();
    assertThat(
            medallion(
                    "init", folder.resolve("my pipeline").toString(), "--sample", sample.toString())
                .status())
        .isZero();

    Outcome run = medallion("run", file, "--available-now", "--format", "json");

    assertThat(run.status()).as(run.err()).isZero();
    assertThat(Json.tree(run.out()).get("jobs"))
        .extracting(job -> job.get("state").asText() + " " + job.get("read"))
        .containsExactly("finished 3", "finished 3", "finished 3");
    assertThat(
            medallion(
                    "query", file, "SELECT sum(amount) AS a FROM silver.orders", "--format", "csv")
                .out())
        .isEqualTo("a\n7.75\n");
    assertThat(medallion("query", file, "SELECT * FROM silver.orders").out())
        .contains("Amount")
        .doesNotContain("_lineage");
    assertThat(medallion("query", file, "SELECT _lineage FROM silver.orders").out())
        .contains("runId");
    assertThat(medallion("query", file, "SELECT * FROM silver.orders", "--format", "json").out())
        .contains("_lineage");
    assertThat(medallion("query", file, "SELECT * FROM gold.order").err())
        .startsWith("There is no table gold.order.")
        .contains("gold.orders");
    assertThat(medallion("query", file, "DELETE FROM silver.orders"))
        .extracting(Outcome::status, Outcome::out)
        .containsExactly(1, "");
    assertThat(medallion("plan", file).out()).containsPattern("silver.orders +nothing");
    assertThat(medallion("status", file).out())
        .contains("is not running")
        .containsPattern("bronze.orders +stopped +batch 0 +- +- ")
        .containsPattern("silver.orders +stopped +version \\d +0 +up to date +\\d.* ago");
    assertThat(Json.tree(medallion("status", file, "--format", "json").out()).get("jobs"))
        .extracting(
            job ->
                job.get("state").asText()
                    + " "
                    + job.get("lag")
                    + " "
                    + job.get("freshnessSeconds"))
        .containsExactly("stopped null null", "stopped 0 0.0", "stopped 0 0.0");
  }

  @Test
  void editIsPreviewedAndThenRebuilt() throws IOException {
    Files.writeString(folder.resolve("in.csv"), "shop,n\na,1\na,2\nb,5\n");
    String file =
        Files.writeString(
                folder.resolve("p.conf"),
                """
        pipeline = p, storage = data
        bronze.b.source { type = file, path = in.csv }
        silver.s { from = bronze.b, schema = "shop STRING, n INT" }
        gold.g { from = silver.s, group-by = shop, aggregates = "sum(n) AS total" }
        """)
            .toString();
    String edit = "--set=gold.g.filter=n = 2";
    assertThat(medallion("run", file, "--available-now").status()).isZero();

    assertThat(medallion("preview", file, "gold.g", edit).out())
        .contains("2 rows now, 1 after a rebuild: 0 added, 1 removed, 1 changed")
        .containsPattern("changed +a +3 -> 2");
    JsonNode json = Json.tree(medallion("preview", file, "gold.g", edit, "--format", "json").out());
    assertThat(json.at("/rows/removed").asInt()).isOne();
    assertThat(json.at("/samples/0/after/total").asInt()).isEqualTo(2);
    assertThat(
            Stream.of(
                medallion("preview", file, "bronze.b"),
                medallion("preview", file, "gold.g", "--since", "1 day"),
                medallion("preview", file, "gold.g", "--sample", "2"),
                medallion("rebuild", file)))
        .extracting(Outcome::status)
        .containsOnly(2);

    assertThat(medallion("rebuild", file, "--all", edit).status()).isZero();
    assertThat(medallion("query", file, "SELECT shop, total FROM gold.g", "--format", "csv").out())
        .isEqualTo("shop,total\na,2\n");
    assertThat(medallion("rebuild", file, "--all", edit).out())
        .isEqualTo("Nothing needs a rebuild.\n");
    assertThat(medallion("rebuild", file, "--abort").out())
        .isEqualTo("No rebuild is unfinished.\n");
  }

  @Test
  void statusListsAddedColumns() throws IOException {
    Files.writeString(folder.resolve("in.json"), "{\"id\":1,\"n\":1}\n{\"id\":2,\"n\":0.5}\n");
    String file =
        Files.writeString(
                folder.resolve("p.conf"),
                """
        pipeline = p, storage = data
        bronze.b.source { type = file, path = in.json }
        silver.s { from = bronze.b, schema = "id INT", unknown-fields = add }
        """)
            .toString();
    assertThat(medallion("run", file, "--available-now").status()).isZero();

    assertThat(medallion("status", file).out())
        .contains(
            "silver.s: added the column n BIGINT, for a record of 2",
            "silver.s: widened the column n from BIGINT to DECIMAL(38,18)");
    assertThat(
            Json.tree(medallion("status", file, "--format", "json").out())
                .at("/jobs/1/schemaChanges"))
        .extracting(
            change ->
                change.get("column").asText()
                    + " "
                    + change.get("was").asText()
                    + " "
                    + change.get("type").asText())
        .containsExactly("n null BIGINT", "n BIGINT DECIMAL(38,18)");
  }

  @Test
  void queryPrintsJsonAndCsvThatKeepTheirTypes() throws IOException {
    String file =
        Files.writeString(
                folder.resolve("p.conf"), "pipeline = p, storage = data, time-zone = Asia/Tokyo")
            .toString();
    String sql =
        "SELECT NULL AS none, -1.50 AS cents, 0.0000001 AS tiny, TIMESTAMP'2024-01-01 09:00:00' AS at, '=1+1' AS formula, 'a,\"b\"' AS text, map('k', array(1)) AS nested";

    assertThat(medallion("query", file, sql, "--format", "json").out())
        .isEqualTo(
            "{\"none\":null,\"cents\":-1.50,\"tiny\":0.0000001,\"at\":\"2024-01-01T00:00:00Z\",\"formula\":\"=1+1\",\"text\":\"a,\\\"b\\\"\",\"nested\":{\"k\":[1]}}\n");
    assertThat(medallion("query", file, sql, "--format", "csv").out().lines())
        .endsWith(
            ",-1.50,0.0000001,2024-01-01T00:00:00Z,'=1+1,\"a,\"\"b\"\"\",\"{\"\"k\"\":[1]}\"");
  }

  @Test
  void mistakesGetASentenceAndTheirOwnExitStatus() throws IOException {
    Path invalid = Files.writeString(folder.resolve("bad.conf"), "pipeline = p\nstorag = data");
    Path unreachable =
        Files.writeString(
            folder.resolve("down.conf"),
            "pipeline = p, storage = data\nbronze.b.source { type = kafka, bootstrap-servers = \"127.0.0.1:"
                + Loopback.claim(0)
                + "\", topic = t, connect-timeout = 1s }");

    assertThat(medallion("validate", invalid.toString()))
        .isEqualTo(
            new Outcome(2, "", invalid + ":2: storag: unknown key. Did you mean \"storage\"?\n"));
    assertThat(
            Json.tree(medallion("validate", invalid.toString(), "--format", "json").out())
                .at("/errors/0/line")
                .asInt())
        .isEqualTo(2);
    assertThat(medallion("validate", "absent.conf"))
        .isEqualTo(new Outcome(2, "", "absent.conf: no such file.\n"));
    assertThat(medallion("validate", unreachable.toString()).status()).isZero();
    assertThat(medallion("run", unreachable.toString(), "--only", "bronze.c").status())
        .isEqualTo(2);
    assertThat(medallion("rnu").status()).isEqualTo(2);
    Outcome run = medallion("run", unreachable.toString());
    assertThat(run.status()).isEqualTo(1);
    assertThat(run.err()).contains("127.0.0.1:", "cannot be reached").doesNotContain("\tat ");
  }

  @Test
  void statusGivesOffsetsAndWarnsOfRetention(TestKafka kafka) throws Exception {
    String topic = "trips-" + UUID.randomUUID();
    kafka
        .admin()
        .createTopics(
            List.of(new NewTopic(topic, 2, (short) 1).configs(Map.of("retention.ms", "86400000"))))
        .all()
        .get();
    kafka.send(topic, "a", "b", "c");
    String file =
        Files.writeString(
                folder.resolve("p.conf"),
                "pipeline = p, storage = data\nbronze.b.source { type = kafka, bootstrap-servers = \"%s\", topic = %s }"
                    .formatted(kafka.bootstrapServers(), topic))
            .toString();
    Path token = Files.writeString(folder.resolve("token"), "s3cret\n");
    assertThat(
            medallion("run", file, "--available-now", "--port", "0", "--token", "file:" + token)
                .err())
        .containsPattern("^The status page is at http://127.0.0.1:[1-9]")
        .doesNotContain("s3cret");
    kafka.send(
        List.of(
            new ProducerRecord<>(
                topic,
                1,
                Instant.now().minus(Duration.ofHours(20)).toEpochMilli(),
                null,
                new byte[1])));

    assertThat(medallion("status", file).out())
        .containsPattern("bronze.b +stopped +" + topic + " 0:2 1:1 +1 +20 h 0 min behind")
        .contains(
            "Warning: bronze.b: Kafka's retention is about to delete unread", "in 3 h 59 min");
  }

  @Test
  void serverThatCannotStartGetsASentence() throws IOException {
    String file =
        Files.writeString(folder.resolve("p.conf"), "pipeline = p, storage = data").toString();

    assertThat(medallion("run", file, "--port", "0", "--bind", "0.0.0.0"))
        .matches(run -> run.status() == 2)
        .extracting(Outcome::err)
        .asString()
        .contains("needs a token", "--token");
    assertThat(medallion("run", file, "--port", "0", "--token", "hunter2").err())
        .contains("expected a reference")
        .doesNotContain("hunter2");
    assertThat(medallion("run", file, "--port", "70000").err()).contains("from 0 to 65535");
    assertThat(medallion("run", file, "--bind", "127.0.0.1").err()).contains("need --port");
    try (StatusServer other = StatusServer.start(0)) {
      assertThat(medallion("run", file, "--port", Integer.toString(other.address().getPort())))
          .matches(run -> run.status() == 1)
          .extracting(Outcome::err)
          .asString()
          .contains("Choose another port")
          .hasLineCount(1);
    }
  }

  @Test
  void liveDemoKeepsTripsFlowingUntilItIsStopped() throws Exception {
    Outcome demo =
        liveUntil(
            "(?s)duration_seconds_count\\S+bronze.trips.} [2-9].*loaded_total\\S+gold.revenue.} [1-9]",
            "demo",
            "--live");

    assertThat(demo.status()).as(demo.err()).isZero();
    assertThat(demo.out()).contains("stopped", "gold.revenue, by borough");
  }

  @Test
  void liveDemoSendsAFileOverAndOver() throws Exception {
    Path trips =
        Files.writeString(
            folder.resolve("trips.csv"),
            "VendorID,lpep_pickup_datetime,PULocationID,total_amount\n1,2020-04-01 10:00:00,1,9.50\n");

    Outcome demo =
        liveUntil(
            "set_aside_total\\Sdisposition=.duplicate\\S+ [1-9]",
            "demo",
            "--live",
            "--trips",
            trips.toString(),
            "--zones",
            SharedData.project("conf/zones.csv").toString());

    assertThat(demo.status()).as(demo.err()).isZero();
    assertThat(demo.out()).containsPattern("silver.trips +[\\d,]+ +1 +0 +[1-9]");
  }

  /** Stops a live demo once its metrics match. */
  private static Outcome liveUntil(String pattern, String... arguments) throws Exception {
    return terminal.runUntil(
        page -> assertThat(Terminal.fetch(page.resolve("metrics"))).containsPattern(pattern),
        arguments);
  }

  @Test
  void launcherRefusesAnUnsupportedJavaInOneSentence() throws Exception {
    Path java = Files.createDirectories(folder.resolve("bin")).resolve("java");
    Files.writeString(java, "#!/bin/sh\necho 'openjdk version \"25.0.3\" 2026-04-21 LTS' >&2\n");
    assertThat(java.toFile().setExecutable(true)).isTrue();
    ProcessBuilder launcher =
        new ProcessBuilder(SharedData.project("bin/medallion").toString(), "--help");
    launcher.environment().put("JAVA_HOME", folder.toString());

    Process process = launcher.redirectErrorStream(true).start();

    assertThat(process.inputReader().lines())
        .containsExactly(
            "medallion: Java 17 or 21 is needed, not Java 25; set JAVA_HOME to one of them.");
    assertThat(process.waitFor()).isEqualTo(1);
  }

  @Test
  void sigtermStopsAStreamCleanly(TestKafka kafka) throws Exception {
    String topic = kafka.newTopic(1);
    kafka.send(topic, "one");
    Path file =
        Files.writeString(
            folder.resolve("p.conf"),
            "pipeline = p, storage = data\nbronze.b.source { type = kafka, bootstrap-servers = \"%s\", topic = %s }"
                .formatted(kafka.bootstrapServers(), topic));
    ProcessBuilder builder =
        new ProcessBuilder(
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            "@" + SharedData.project("bin/jvm.options"),
            "-XX:TieredStopAtLevel=1",
            "-XX:+UseParallelGC",
            Main.class.getName(),
            "run",
            file.toString());
    builder
        .environment()
        .putAll(
            Map.of(
                "CLASSPATH",
                System.getProperty("java.class.path"),
                "MEDALLION_LOG",
                folder.resolve("log").toString()));
    Process process =
        builder
            .redirectOutput(folder.resolve("out").toFile())
            .redirectError(folder.resolve("err").toFile())
            .start();
    try {
      await()
          .atMost(Duration.ofMinutes(2))
          .until(
              () ->
                  !process.isAlive() || Files.readString(folder.resolve("err")).contains("1 read"));
      process.destroy();

      assertThat(process.waitFor(1, TimeUnit.MINUTES)).isTrue();
      assertThat(process.exitValue()).as(Files.readString(folder.resolve("err"))).isZero();
      assertThat(folder.resolve("out"))
          .content()
          .containsPattern("bronze.b +1 +1 +0 +0 +1 +stopped");
      assertThat(Files.readAllLines(folder.resolve("err")))
          .allMatch(line -> line.startsWith("bronze.b: ") || line.startsWith("Stopping"));
    } finally {
      process.destroyForcibly();
    }
  }

  private static Outcome medallion(String... arguments) {
    return terminal.run(arguments);
  }
}
