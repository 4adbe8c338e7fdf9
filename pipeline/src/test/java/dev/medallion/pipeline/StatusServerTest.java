package dev.medallion.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.pipeline.internal.page.StatusHttpServer;
import dev.medallion.sandbox.Loopback;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class StatusServerTest {
  private static final InetSocketAddress LOOPBACK =
      new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
  private static final String LOCAL = "Host: localhost";

  @TempDir private Path folder;

  @Test
  void onLoopbackItAnswersOnlyToLoopbacksNamesAndOnlyReads() throws IOException {
    try (StatusServer server = StatusServer.start(0)) {
      for (String host : List.of("localhost", "LOCALHOST:1", "127.0.0.1:80", "[::1]:8080")) {
        assertThat(ask(server, "GET /", "Host: " + host)).as(host).startsWith("HTTP/1.1 200");
      }
      for (String host : List.of("other.example", "localhost.example", "127.0.0.1.example", "")) {
        assertThat(ask(server, "GET /api/status", "Host: " + host))
            .as(host)
            .startsWith("HTTP/1.1 403");
      }
      assertThat(ask(server, "GET /metrics")).startsWith("HTTP/1.1 403");
      assertThat(ask(server, "POST /metrics", LOCAL))
          .startsWith("HTTP/1.1 405")
          .contains("GET, HEAD");
      assertThat(ask(server, "HEAD /", LOCAL))
          .startsWith("HTTP/1.1 200")
          .contains("default-src 'none'", "nosniff")
          .doesNotContain("unsafe-")
          .endsWith("\r\n\r\n");
      assertThat(ask(server, "GET /assets/../Server.class", LOCAL)).startsWith("HTTP/1.1 404");
      assertThat(ask(server, "GET /health/live", LOCAL)).startsWith("HTTP/1.1 200");
      assertThat(ask(server, "GET /health/ready", LOCAL)).startsWith("HTTP/1.1 503");
    }
  }

  @Test
  void tokenGuardsAllButTheHealthRoutes() throws IOException {
    try (StatusServer server = StatusServer.start(LOOPBACK, new Secret("s3cret\n"))) {
      for (String route : List.of("GET /", "GET /metrics", "GET /api/status", "GET /api/tables")) {
        assertThat(ask(server, route, LOCAL)).as(route).startsWith("HTTP/1.1 401");
        assertThat(ask(server, route + "?token=s3cret", LOCAL)).startsWith("HTTP/1.1 401");
        assertThat(ask(server, route, LOCAL, "Authorization: Bearer s3cre"))
            .startsWith("HTTP/1.1 401");
        assertThat(ask(server, route, LOCAL, "Authorization: Bearer s3cret"))
            .startsWith("HTTP/1.1 200");
      }
      assertThat(ask(server, "GET /health/live", LOCAL)).startsWith("HTTP/1.1 200");
      assertThat(ask(server, "GET /health/ready", LOCAL)).startsWith("HTTP/1.1 503");
    }
  }

  @Test
  void whatCannotBeServedGetsASentence() {
    assertThatThrownBy(() -> new StatusHttpServer(new InetSocketAddress(0), Optional.empty()))
        .hasMessageContaining("needs a token");
    assertThatThrownBy(() -> StatusServer.start(LOOPBACK, new Secret(" ")))
        .hasMessageContaining("cannot be sent in a header");
    try (StatusServer first = StatusServer.start(0)) {
      int port = first.address().getPort();
      assertThatThrownBy(() -> StatusServer.start(port))
          .isInstanceOf(MedallionException.class)
          .hasMessageContainingAll("port " + port, "Choose another port");
    }
  }

  @Test
  void scrapeFollowsARunAndTheNextOne(TestSpark spark, TestKafka kafka) throws Exception {
    String topic = PipelineStatusTest.topicKeptForAWeek(kafka);
    kafka.send(
        topic,
        TestPipeline.json("{'id':1,'n':1}", "{'id':1,'n':1}", "{'id':2,'n':-1}", "{'id':3,'n':3}"));
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        trigger = "200 ms"
        bronze.b.source = %s
        silver.s {
          from = bronze.b, schema = "id INT, n INT", dedupe.key = [id]
          rules.positive { type = range, columns = [n], min = 0 }
          rules.has-id { type = not-null, columns = [id] }
        }
        """
                .formatted(TestPipeline.kafka(kafka, topic)));
    String bronze = "{pipeline=\"test\",pipeline_job=\"bronze.b\"";
    String silver = "pipeline=\"test\",pipeline_job=\"silver.s\"";
    try (StatusServer server = StatusServer.start(0)) {
      try (RunningPipeline ignored =
          new RunningPipeline(MedallionPipeline.asConfigured().servedBy(server), rig.execution())) {
        await()
            .atMost(Duration.ofMinutes(1))
            .untilAsserted(
                () ->
                    assertThat(ask(server, "GET /metrics", LOCAL).lines())
                        .contains(
                            "medallion_active_pipelines{pipeline=\"test\"} 1.0",
                            "medallion_records_extracted_total" + bronze + "} 4.0",
                            "medallion_records_loaded_total{" + silver + "} 2.0",
                            "medallion_records_set_aside_total{disposition=\"rejected\","
                                + silver
                                + "} 1.0",
                            "medallion_records_set_aside_total{disposition=\"duplicate\","
                                + silver
                                + "} 1.0",
                            "medallion_records_set_aside_total{disposition=\"tombstone\","
                                + silver
                                + "} 0.0",
                            "medallion_rule_failures_total{" + silver + ",rule=\"positive\"} 1.0",
                            "medallion_rule_failures_total{" + silver + ",rule=\"has-id\"} 0.0",
                            "medallion_records_late_total{" + silver + "} 0.0",
                            "medallion_records_drifted_total{" + silver + "} 0.0",
                            "medallion_dead_letters_total{" + silver + "} 0.0",
                            "medallion_retries_total{" + silver + "} 0.0",
                            "medallion_breaker_open{" + silver + "} 0.0",
                            "medallion_batch_duration_seconds_bucket" + bronze + ",le=\"+Inf\"} 1",
                            "medallion_lag_records{" + silver + "} 0.0",
                            "medallion_freshness_seconds{" + silver + "} 0.0",
                            "medallion_retention_headroom_seconds" + bronze + "} 604800.0",
                            "medallion_job_state" + bronze + ",state=\"running\"} 1.0"));
        assertThat(ask(server, "GET /health/ready", LOCAL)).startsWith("HTTP/1.1 200");
      }
      assertThat(ask(server, "GET /health/ready", LOCAL)).startsWith("HTTP/1.1 503");
      assertThat(ask(server, "GET /metrics", LOCAL))
          .doesNotContain("medallion_lag_records{", "medallion_freshness_seconds{")
          .contains(bronze + ",state=\"stopped\"} 1.0");

      kafka.send(topic, TestPipeline.json("{'id':4,'n':4}"));
      MedallionPipeline.availableNow().servedBy(server).run(rig.execution());

      assertThat(ask(server, "GET /metrics", LOCAL).lines())
          .contains(
              "medallion_active_pipelines{pipeline=\"test\"} 0.0",
              "medallion_records_extracted_total" + bronze + "} 5.0",
              "medallion_job_state" + bronze + ",state=\"stopped\"} 0.0",
              "medallion_job_state" + bronze + ",state=\"finished\"} 1.0",
              "medallion_pipeline_duration_seconds_bucket{outcome=\"success\",pipeline=\"test\",le=\"+Inf\"} 2",
              "medallion_pipeline_duration_seconds_count{outcome=\"failure\",pipeline=\"test\"} 0");
    }
  }

  @Test
  void sinkThatIsDownOpensItsBreakerAndGrowsStale(TestSpark spark, TestKafka kafka)
      throws IOException {
    String topic = kafka.newTopic(1);
    kafka.send(topic, TestPipeline.json("{'id':1}", "{'id':2}"));
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        trigger = "200 ms", circuit-breaker.failure-threshold = 1
        bronze.b.source = %s
        silver.s { from = bronze.b, schema = "id INT" }
        silver.s.publish.p { type = postgres, jdbc-url = "jdbc:postgresql://127.0.0.1:%s/db", user = u, table = t }
        """
                .formatted(TestPipeline.kafka(kafka, topic), Loopback.claim(0)));
    String job = "{pipeline=\"test\",pipeline_job=\"silver.s.publish.p\"";
    try (StatusServer server = StatusServer.start(0);
        RunningPipeline ignored =
            new RunningPipeline(
                MedallionPipeline.asConfigured().servedBy(server), rig.execution())) {
      await()
          .atMost(Duration.ofSeconds(40))
          .untilAsserted(
              () ->
                  assertThat(
                          ask(server, "GET /metrics", LOCAL)
                              .lines()
                              .filter(
                                  line -> line.contains(job) && !line.contains("batch_duration")))
                      .contains(
                          "medallion_breaker_open" + job + "} 1.0",
                          "medallion_retries_total" + job + "} 1.0",
                          "medallion_lag_records" + job + "} 2.0",
                          "medallion_job_state" + job + ",state=\"retrying\"} 1.0")
                      .anyMatch(line -> line.matches("medallion_freshness_seconds.* [1-9].*")));

      assertThat(ask(server, "GET /health/ready", LOCAL)).startsWith("HTTP/1.1 503");
      assertThat(ask(server, "GET /health/live", LOCAL)).startsWith("HTTP/1.1 200");
      assertThat(ask(server, "GET /api/status", LOCAL)).contains("retrying", "127.0.0.1:");
    }
  }

  /** Java's own client refuses to set the Host header. */
  private static String ask(StatusServer server, String request, String... headers)
      throws IOException {
    try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), server.address().getPort())) {
      String lines =
          Stream.of(headers).map(header -> header + "\r\n").collect(Collectors.joining());
      socket
          .getOutputStream()
          .write((request + " HTTP/1.1\r\n" + lines + "Connection: close\r\n\r\n").getBytes(UTF_8));
      return new String(socket.getInputStream().readAllBytes(), UTF_8);
    }
  }
}
