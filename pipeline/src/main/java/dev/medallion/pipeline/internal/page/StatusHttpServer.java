package dev.medallion.pipeline.internal.page;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.internal.RemedyArguments;
import dev.medallion.framework.internal.metrics.Metric;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.internal.Failures;
import dev.medallion.internal.Json;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.pipeline.internal.status.PipelineMonitor;
import io.micrometer.core.instrument.composite.CompositeMeterRegistry;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Serves the page, the metrics and the health routes. It needs no Spark, so it can start first. */
public final class StatusHttpServer implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(StatusHttpServer.class);
  private static final int THREADS = 16;
  private static final String JOB_ROUTE = "/api/jobs/";
  private static final Map<String, String> HEADERS =
      Map.of(
          "Content-Security-Policy",
              "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
          "X-Content-Type-Options", "nosniff",
          "Referrer-Policy", "no-referrer",
          "Cross-Origin-Resource-Policy", "same-origin",
          "Cache-Control", "no-store",
          "Allow", "GET, HEAD");

  private final InetAddress address;
  private final AuthFilter guard;
  private final RemedyArguments arguments;
  private final HttpServer http;
  private final ExecutorService threads =
      Executors.newFixedThreadPool(
          THREADS,
          new com.google.common.util.concurrent.ThreadFactoryBuilder()
              .setDaemon(true)
              .setNameFormat("medallion server")
              .build());
  private final PrometheusMeterRegistry prometheus =
      new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
  private final CompositeMeterRegistry metrics = new CompositeMeterRegistry().add(prometheus);
  private volatile @Nullable StatusPageModel board;

  public StatusHttpServer(InetSocketAddress socket, Optional<Secret> token) {
    this(socket, token, RemedyArguments.UNKNOWN);
  }

  public StatusHttpServer(
      InetSocketAddress socket, Optional<Secret> token, RemedyArguments arguments) {
    this.arguments = arguments;
    if (socket.isUnresolved()) {
      throw new InvalidSettingsException(
          new Problem(
              "",
              0,
              "",
              "\""
                  + socket.getHostString()
                  + "\" is not an address of this machine. Give one such as 127.0.0.1 or 0.0.0.0."));
    }
    this.address = socket.getAddress();
    this.guard = new AuthFilter(address, token);
    try {
      this.http = HttpServer.create(socket, 0);
    } catch (IOException e) {
      throw new MedallionException(
          MedallionException.Kind.INVALID,
          "Cannot serve on port "
              + socket.getPort()
              + " of "
              + address.getHostAddress()
              + ": "
              + Failures.describe(e)
              + ". Choose another port, or 0 for any free one, on an address of this machine.",
          e);
    }
    http.setExecutor(threads);
    http.createContext("/", this::handle);
    http.start();
  }

  /** Where a browser on this machine finds the page. */
  public URI address() {
    InetAddress host = address.isAnyLocalAddress() ? InetAddress.getLoopbackAddress() : address;
    return URI.create(
        "http://"
            + com.google.common.net.InetAddresses.toUriString(host)
            + ":"
            + http.getAddress().getPort()
            + "/");
  }

  public CompositeMeterRegistry metrics() {
    return metrics;
  }

  /** Shows a run in place of the last one. The caller closes the monitor when the run has ended. */
  public synchronized PipelineMonitor show(RunContext context, PipelineRunner runner) {
    PipelineMonitor monitor = new PipelineMonitor(context, runner, Duration.ZERO);
    states().ifPresent(JobStates::close);
    board = new StatusPageModel(runner.graph(), new LiveJobStates(monitor));
    return monitor;
  }

  /** Shows a pipeline as its storage has it, whether or not another process runs it. */
  public synchronized void showStored(PipelineGraph graph) {
    JobStates stored = new StoredJobStates(graph);
    // The first scrape and the first visitor then wait less.
    stored.scraped();
    states().ifPresent(JobStates::close);
    board = new StatusPageModel(graph, stored);
  }

  @Override
  public synchronized void close() {
    http.stop(0);
    threads.shutdownNow();
    states().ifPresent(JobStates::close);
  }

  private Optional<JobStates> states() {
    return Optional.ofNullable(board).map(StatusPageModel::states);
  }

  private void handle(HttpExchange exchange) throws IOException {
    try (exchange) {
      HttpReply reply;
      try {
        reply = answer(exchange);
      } catch (RuntimeException e) {
        LOG.warn("The status server could not answer: {}", Failures.describe(e));
        reply = HttpReply.text(500, "The server could not answer. The log says why.");
      }
      HEADERS.forEach(exchange.getResponseHeaders()::set);
      exchange.getResponseHeaders().set("Content-Type", reply.type() + "; charset=utf-8");
      if (reply.status() == 401) {
        exchange.getResponseHeaders().set("WWW-Authenticate", "Bearer realm=\"medallion\"");
      }
      byte[] body =
          exchange.getRequestMethod().equals("HEAD") ? new byte[0] : reply.body().getBytes(UTF_8);
      exchange.sendResponseHeaders(reply.status(), body.length == 0 ? -1 : body.length);
      if (body.length > 0) {
        exchange.getResponseBody().write(body);
      }
    }
  }

  private HttpReply answer(HttpExchange exchange) {
    if (!guard.admitsHost(exchange.getRequestHeaders().getOrDefault("Host", List.of()))) {
      return HttpReply.text(403, "This server answers only to localhost, 127.0.0.1 and [::1].");
    }
    if (!List.of("GET", "HEAD").contains(exchange.getRequestMethod())) {
      return HttpReply.text(405, "This server only reads. Use GET or HEAD.");
    }
    String path = exchange.getRequestURI().getPath();
    Optional<StatusPageModel> shown = Optional.ofNullable(board);
    Optional<HttpReply> open = health(path).or(() -> HttpReply.asset(path));
    if (open.isPresent()) {
      return open.get();
    }
    if (!guard.admitsCaller(
        exchange.getRequestHeaders().getOrDefault("Authorization", List.of()))) {
      return path.equals("/")
          ? HttpReply.page(401)
          : HttpReply.text(401, "Send the token as \"Authorization: Bearer TOKEN\".");
    }
    return switch (path) {
      case "/" -> HttpReply.page(200);
      case "/metrics" -> {
        states().ifPresent(JobStates::scraped);
        yield new HttpReply(200, "text/plain; version=0.0.4", prometheus.scrape());
      }
      case "/api/status" -> json(states().map(JobStates::status).orElse(Map.of()));
      case "/api/history" -> json(shown.map(StatusPageModel::history).orElse(Map.of()));
      case "/api/descriptions" -> json(shown.map(StatusPageModel::descriptions).orElse(Map.of()));
      case "/api/tables" -> json(shown.map(StatusPageModel::tables).orElse(Map.of()));
      default ->
          shown
              .filter(model -> path.startsWith(JOB_ROUTE))
              .flatMap(model -> model.job(path.substring(JOB_ROUTE.length())))
              .map(this::json)
              .orElseGet(
                  () ->
                      HttpReply.text(
                          404,
                          "There is no such route. Try /, /metrics, /health/live or /health/ready."));
    };
  }

  private HttpReply json(Object value) {
    return new HttpReply(200, "application/json", arguments.fillInJson(Json.write(value)));
  }

  private Optional<HttpReply> health(String path) {
    if (path.equals("/health/live")) {
      Optional<PipelineMonitor> run =
          states().map(states -> states instanceof LiveJobStates live ? live.monitor() : null);
      boolean isDead =
          run.filter(
                  monitor ->
                      !monitor.hasEnded() && monitor.context().spark().sparkContext().isStopped())
              .isPresent();
      if (isDead) {
        return Optional.of(HttpReply.text(503, "Spark has stopped."));
      }
      boolean hangs =
          run.filter(monitor -> !monitor.hasEnded() && !monitor.stalled().isEmpty()).isPresent();
      return Optional.of(
          hangs ? HttpReply.text(503, "A job makes no progress.") : HttpReply.text(200, "live"));
    }
    if (path.equals("/health/ready")) {
      boolean isReady =
          states()
              .map(JobStates::isReady)
              .orElseGet(() -> anyJobIs("running") && !anyJobIs("retrying") && !anyJobIs("failed"));
      return Optional.of(isReady ? HttpReply.text(200, "ready") : HttpReply.text(503, "not ready"));
    }
    return Optional.empty();
  }

  /** Jobs that are started by hand are known only by their gauges. */
  private boolean anyJobIs(String state) {
    return metrics.find(Metric.JOB_STATE.id()).tag("state", state).gauges().stream()
        .anyMatch(gauge -> gauge.value() > 0);
  }
}
