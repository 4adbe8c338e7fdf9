package dev.medallion.pipeline;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.secrets.Secret;
import dev.medallion.pipeline.internal.page.StatusHttpServer;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.pipeline.internal.status.PipelineMonitor;
import io.micrometer.core.instrument.composite.CompositeMeterRegistry;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.util.Optional;

/**
 * The server of {@code medallion run --port}: the status page, {@code /metrics}, {@code
 * /health/live} and {@code /health/ready}.
 *
 * <pre>{@code
 * try (StatusServer server = StatusServer.start(9090)) {
 *   MedallionPipeline.asConfigured().servedBy(server).run(context);
 * }
 * }</pre>
 */
public final class StatusServer implements AutoCloseable {
  private final StatusHttpServer server;

  private StatusServer(StatusHttpServer server) {
    this.server = server;
  }

  /**
   * Serves on loopback, to anyone on this machine.
   *
   * @param port 0 for any free one
   * @throws dev.medallion.framework.MedallionException if the port is in use
   */
  public static StatusServer start(int port) {
    return new StatusServer(
        new StatusHttpServer(
            new InetSocketAddress(InetAddress.getLoopbackAddress(), port), Optional.empty()));
  }

  /** Serves on any address, to those who send the token. The health routes need none. */
  public static StatusServer start(InetSocketAddress address, Secret token) {
    return new StatusServer(new StatusHttpServer(address, Optional.of(token)));
  }

  /** The address of the page. */
  public URI address() {
    return server.address();
  }

  /**
   * What {@code /metrics} shows. Give it to {@link ExecutionContext#withMetrics} to serve the
   * metrics of any pipeline or job, and add a registry of your own to it to get them there too.
   */
  public CompositeMeterRegistry metrics() {
    return server.metrics();
  }

  @Override
  public void close() {
    server.close();
  }

  PipelineMonitor show(RunContext context, PipelineRunner runner) {
    return server.show(context, runner);
  }
}
