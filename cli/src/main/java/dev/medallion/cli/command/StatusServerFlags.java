package dev.medallion.cli.command;

import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.RemedyArguments;
import dev.medallion.framework.internal.job.RunMetrics;
import dev.medallion.framework.internal.secrets.StandardVault;
import dev.medallion.framework.secrets.CredentialVault;
import dev.medallion.framework.secrets.SecretReference;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.page.StatusHttpServer;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.pipeline.internal.status.PipelineMonitor;
import java.net.InetSocketAddress;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The arguments that say where the status page and the metrics are served. */
public final class StatusServerFlags {

  @Option(
      names = "--port",
      paramLabel = "N",
      description =
          "Serves the status page, /metrics and the health routes here; 0 takes any free port.")
  private @Nullable Integer port;

  @Option(
      names = "--bind",
      paramLabel = "ADDRESS",
      description =
          "The address to serve on, if not 127.0.0.1. Any other than a loopback address needs --token.")
  private @Nullable String bind;

  @Option(
      names = "--token",
      paramLabel = "REFERENCE",
      description =
          "A reference to the bearer token that callers must send, such as env:MEDALLION_TOKEN.")
  private @Nullable String token;

  public boolean isAsked() {
    return port != null || bind != null || token != null;
  }

  /** The server, if the arguments ask for one. */
  @Nullable StatusHttpServer startIfAsked(BaseCommand command, PipelineConfig config) {
    command.requireUsage(port != null || !isAsked(), "--bind and --token need --port.");
    return port == null ? null : start(command, config);
  }

  /** Starts the server, on any free port unless one is given, and says where it is. */
  public StatusHttpServer start(BaseCommand command, PipelineConfig config) {
    command.requirePort("--port", port);
    InetSocketAddress address =
        new InetSocketAddress(bind == null ? "127.0.0.1" : bind, port == null ? 0 : port);
    Optional<SecretReference> reference;
    try {
      reference = Optional.ofNullable(token).map(SecretReference::parse);
    } catch (IllegalArgumentException e) {
      throw command.usageError("--token: " + e.getMessage());
    }
    StatusHttpServer server =
        new StatusHttpServer(
            address,
            reference.map(secret -> vaultOf(config).resolve(secret)),
            command instanceof PipelineCommand own
                ? own.absoluteRemedyArguments()
                : RemedyArguments.UNKNOWN);
    command.err().println("The status page is at " + server.address());
    return server;
  }

  /** Runs the jobs with their metrics, and shows them on the server's page. */
  public static void run(StatusHttpServer server, PipelineGraph graph, PipelineRunner runner) {
    try (PipelineMonitor ignored = server.show(graph.context(), runner)) {
      RunMetrics.count(server.metrics(), graph.context().config().id(), runner::run);
    }
  }

  /** The vault that the file describes, before there is a Spark session to make a context with. */
  private static CredentialVault vaultOf(PipelineConfig config) {
    return new StandardVault(
        config
            .settings()
            .find(dev.medallion.framework.config.Option.section("secrets"))
            .orElseGet(() -> Settings.of(Map.of())));
  }
}
