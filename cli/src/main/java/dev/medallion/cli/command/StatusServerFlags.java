package dev.medallion.cli.command;

import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.config.Settings;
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
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

/** The arguments that say where the status page and the metrics are served. */
public final class StatusServerFlags {
  private static final int LAST_PORT = 65_535;

  @CommandLine.Spec(CommandLine.Spec.Target.MIXEE)
  private CommandLine.Model.CommandSpec spec;

  @Option(
      names = "--port",
      paramLabel = "N",
      description =
          "Serves the status page, /metrics and the health routes here; 0 takes any free port.")
  private @Nullable Integer port;

  @Option(
      names = "--bind",
      paramLabel = "ADDRESS",
      description = "The address to serve on, if not 127.0.0.1. Beyond loopback it needs --token.")
  private @Nullable String bind;

  @Option(
      names = "--token",
      paramLabel = "REFERENCE",
      description = "The secret that callers must send, such as env:MEDALLION_TOKEN.")
  private @Nullable String token;

  public boolean isAsked() {
    return port != null || bind != null || token != null;
  }

  /** The server, if the arguments ask for one. */
  @Nullable StatusHttpServer startIfAsked(Supplier<CredentialVault> vault) {
    if (port == null && isAsked()) {
      throw misuse("--bind and --token need --port.");
    }
    return port == null ? null : start(vault);
  }

  /** Starts the server, on any free port unless one is given, and says where it is. */
  public StatusHttpServer start(Supplier<CredentialVault> vault) {
    int number = Objects.requireNonNullElse(port, 0);
    if (number < 0 || number > LAST_PORT) {
      throw misuse("--port must be from 0 to " + LAST_PORT + ", not " + number + ".");
    }
    StatusHttpServer server =
        new StatusHttpServer(
            new InetSocketAddress(Objects.requireNonNullElse(bind, "127.0.0.1"), number),
            Optional.ofNullable(token)
                .map(this::reference)
                .map(reference -> vault.get().resolve(reference)));
    spec.commandLine().getErr().println("The status page is at " + server.address());
    return server;
  }

  /** Runs the jobs with their metrics, and shows them on the server's page. */
  public static void run(StatusHttpServer server, PipelineGraph graph, PipelineRunner runner) {
    try (PipelineMonitor ignored = server.show(graph.context(), runner)) {
      RunMetrics.count(server.metrics(), graph.context().config().id(), runner::run);
    }
  }

  /** The vault that the file describes, before there is a Spark session to make a context with. */
  public static CredentialVault vaultOf(PipelineConfig config) {
    return new StandardVault(
        config
            .settings()
            .find(dev.medallion.framework.config.Option.section("secrets"))
            .orElseGet(() -> Settings.of(Map.of())));
  }

  private SecretReference reference(String text) {
    try {
      return SecretReference.parse(text);
    } catch (IllegalArgumentException e) {
      throw misuse("--token: " + e.getMessage());
    }
  }

  private CommandLine.ParameterException misuse(String message) {
    return new CommandLine.ParameterException(spec.commandLine(), message);
  }
}
