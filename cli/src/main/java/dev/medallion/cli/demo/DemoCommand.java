package dev.medallion.cli.demo;

import dev.medallion.cli.command.CommandEnvironment;
import dev.medallion.cli.command.ForegroundRun;
import dev.medallion.cli.command.StatusServerFlags;
import dev.medallion.cli.output.ProgressDisplay;
import dev.medallion.cli.produce.FileProducer;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.operations.Queries;
import dev.medallion.pipeline.internal.page.StatusHttpServer;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.sandbox.KafkaBroker;
import dev.medallion.sandbox.PostgresServer;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.LocalDateTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.SparkSession;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "demo",
    description =
        "Takes taxi trips through an embedded Kafka to a gold table, and shows the result.")
public final class DemoCommand implements Callable<Integer> {
  static final String TOPIC = "trips";

  private static final int GENERATED_TRIPS = 20_000;
  private static final LocalDateTime FIRST_TRIP = LocalDateTime.of(2026, 3, 2, 0, 0);

  @CommandLine.Spec private CommandLine.Model.CommandSpec spec;

  @Option(
      names = "--trips",
      paramLabel = "FILE",
      description = "A TLC green taxi file, in place of generated trips. It needs --zones.")
  private @Nullable Path trips;

  @Option(names = "--zones", paramLabel = "FILE", description = "The TLC taxi zone table.")
  private @Nullable Path zones;

  @Option(names = "--postgres", description = "Also publishes gold to an embedded PostgreSQL.")
  private boolean postgres;

  @Option(
      names = "--live",
      description = "Keeps trips flowing and serves the status page, until it is stopped.")
  private boolean live;

  @CommandLine.Mixin private StatusServerFlags serving;

  @Override
  public Integer call() throws IOException, SQLException {
    checkArguments();
    Path folder = Files.createTempDirectory("medallion-demo-");
    Path file = copyPipeline(folder);
    try (StatusHttpServer server =
        live ? serving.start(() -> StatusServerFlags.vaultOf(PipelineConfig.read(file))) : null) {
      return demonstrate(file, folder, server);
    }
  }

  private int demonstrate(Path file, Path folder, @Nullable StatusHttpServer server)
      throws IOException, SQLException {
    spec.commandLine()
        .getErr()
        .println("Starting Kafka" + (postgres ? ", PostgreSQL" : "") + " and Spark.");
    CompletableFuture<SparkSession> spark =
        CompletableFuture.supplyAsync(
            () -> CommandEnvironment.of(spec).spark(Map.of()), work -> new Thread(work).start());
    try (KafkaBroker kafka = KafkaBroker.start(0);
        PostgresServer database = postgres ? PostgresServer.start(0) : null) {
      List<String> addresses =
          new ArrayList<>(
              List.of("connections.events.bootstrap-servers=" + kafka.bootstrapServers()));
      if (database != null) {
        addresses.add("connections.warehouse.jdbc-url=" + database.jdbcUrl());
      }
      PipelineConfig config = PipelineConfig.of(Settings.read(file, addresses));
      String servers = kafka.bootstrapServers();
      if (server == null) {
        spec.commandLine()
            .getErr()
            .println(
                "Sent "
                    + MessageText.count(
                        FileProducer.send(servers, TOPIC, trips == null ? generate(folder) : trips))
                    + " trips.");
      } else {
        LiveTripProducer.createTopic(servers);
      }
      ExecutionContext execution =
          ExecutionContext.of(spark.join(), server == null ? config.availableNow() : config);
      PipelineGraph graph =
          PipelineGraph.open(server == null ? execution : execution.withMetrics(server.metrics()));
      PipelineRunner runner = new PipelineRunner(graph, graph.jobs());
      DemoReport report = new DemoReport(new Queries(execution), spec.commandLine().getOut());
      int status =
          new ForegroundRun(runner, spec)
              .during(
                  server == null ? runner::run : () -> flow(servers, server, graph, runner),
                  report::summary);
      // A live demo can be stopped before its last job has written anything.
      if (status == 0
          && runner.statuses().stream().allMatch(job -> server == null || job.batches() > 0)) {
        report.tables();
        if (database != null) {
          report.database(database);
        }
        report.nextSteps(file);
      }
      return status;
    }
  }

  private void checkArguments() {
    if (serving.isAsked() && !live) {
      throw new CommandLine.ParameterException(
          spec.commandLine(), "--port, --bind and --token need --live.");
    }
    if (trips != null && zones == null) {
      throw new CommandLine.ParameterException(
          spec.commandLine(), "--trips needs --zones, the table that gives each zone's borough.");
    }
    for (Path given : Stream.of(trips, zones).filter(Objects::nonNull).toList()) {
      if (!Files.isRegularFile(given)) {
        throw new CommandLine.ParameterException(
            spec.commandLine(), "There is no file " + given + ".");
      }
    }
  }

  /** Runs the streams on a steady flow of trips, until they are stopped. */
  private void flow(
      String bootstrapServers,
      StatusHttpServer server,
      PipelineGraph graph,
      PipelineRunner runner) {
    try (LiveTripProducer feed =
        trips == null
            ? LiveTripProducer.generated(bootstrapServers, FIRST_TRIP)
            : LiveTripProducer.of(bootstrapServers, trips)) {
      feed.start();
      spec.commandLine()
          .getErr()
          .println(
              (ProgressDisplay.isOnTerminal() ? ProgressDisplay.ERASE_LINE : "")
                  + "Trips are flowing. Watch them at "
                  + server.address()
                  + " and stop with Ctrl-C.");
      StatusServerFlags.run(server, graph, runner);
    }
  }

  private Path copyPipeline(Path folder) throws IOException {
    for (String name : List.of("taxi.conf", "taxi-postgres.conf", "zones.csv")) {
      try (InputStream in =
          Objects.requireNonNull(DemoCommand.class.getResourceAsStream("/conf/" + name), name)) {
        Files.copy(in, folder.resolve(name));
      }
    }
    if (zones != null) {
      Files.write(folder.resolve("zones.csv"), Files.readAllBytes(zones));
    }
    return folder.resolve(postgres ? "taxi-postgres.conf" : "taxi.conf");
  }

  private static Path generate(Path folder) throws IOException {
    TripGenerator generator = new TripGenerator(1);
    return Files.write(
        folder.resolve("trips.jsonl"),
        IntStream.range(0, GENERATED_TRIPS)
            .mapToObj(index -> generator.next(FIRST_TRIP.plusSeconds(15L * index)))
            .toList());
  }
}
