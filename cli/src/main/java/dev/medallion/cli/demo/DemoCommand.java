package dev.medallion.cli.demo;

import dev.medallion.cli.command.BaseCommand;
import dev.medallion.cli.command.StatusServerFlags;
import dev.medallion.cli.output.ProgressDisplay;
import dev.medallion.cli.produce.FileProducer;
import dev.medallion.cli.produce.KafkaValueReader;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextOptions;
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
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.SparkSession;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "demo",
    description =
        "Takes taxi trips through an embedded Kafka to a gold table, and shows the result.")
public final class DemoCommand extends BaseCommand implements Callable<Integer> {
  static final String TOPIC = "trips";

  private static final Logger LOG = LoggerFactory.getLogger(DemoCommand.class);
  private static final int GENERATED_TRIPS = 20_000;
  private static final LocalDateTime FIRST_TRIP = LocalDateTime.of(2026, 3, 2, 0, 0);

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

  @Mixin private StatusServerFlags serverFlags;

  @Override
  public Integer call() throws IOException, SQLException {
    requireUsage(live || !serverFlags.isAsked(), "--port, --bind and --token need --live.");
    requireUsage(
        trips == null || zones != null,
        "--trips needs --zones, the table that gives each zone's borough.");
    requireFile(trips);
    requireFile(zones);
    Path folder = Files.createTempDirectory("medallion-demo-");
    Path file = copyPipeline(folder);
    try (StatusHttpServer server =
        live ? serverFlags.start(this, PipelineConfig.read(file)) : null) {
      return demonstrate(file, folder, server);
    }
  }

  private int demonstrate(Path file, Path folder, @Nullable StatusHttpServer server)
      throws IOException, SQLException {
    err().println("Starting Kafka" + (postgres ? ", PostgreSQL" : "") + " and Spark.");
    CompletableFuture<SparkSession> spark =
        CompletableFuture.supplyAsync(
            () -> environment().spark(Map.of()), work -> new Thread(work).start());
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
      FileProducer producer = new FileProducer(servers, TOPIC, 1);
      producer.createTopic();
      if (server == null) {
        long sent = producer.send(open(trips == null ? generate(folder) : trips), LOG::info);
        err().println("Sent " + MessageText.count(sent, "trip") + ".");
      }
      ExecutionContext execution =
          ExecutionContext.of(spark.join(), server == null ? config.availableNow() : config);
      PipelineGraph graph =
          PipelineGraph.open(server == null ? execution : execution.withMetrics(server.metrics()));
      PipelineRunner runner = new PipelineRunner(graph, graph.jobs());
      DemoReport report = new DemoReport(new Queries(execution), out());
      int status =
          runInForeground(
              runner,
              server == null ? runner::run : () -> runLive(servers, server, graph, runner),
              report::summary);
      // A live demo can be stopped before its last job has written anything.
      if (status == 0
          && runner.statuses().stream().allMatch(job -> server == null || job.batches() > 0)) {
        report.tables();
        if (database != null) {
          report.database(database);
        }
        report.nextSteps(
            file.getParent(),
            MessageText.shellQuoted(System.getProperty("medallion.command", "medallion")),
            MessageText.shellQuoted(file));
      }
      return status;
    }
  }

  /** Runs the streams on a steady flow of trips, until they are stopped. */
  private void runLive(
      String bootstrapServers,
      StatusHttpServer server,
      PipelineGraph graph,
      PipelineRunner runner) {
    try (LiveTripProducer ignored = new LiveTripProducer(bootstrapServers, this::sendLiveTrips)) {
      err()
          .printf(
              "%sTrips are flowing. Watch them at %s and stop with Ctrl-C.%n",
              ProgressDisplay.eraseLine(), server.address());
      StatusServerFlags.run(server, graph, runner);
    }
  }

  /**
   * A file's trips, which are duplicates from the second call on, or generated ones without end.
   */
  private void sendLiveTrips(Consumer<byte[]> send) {
    if (trips != null) {
      new KafkaValueReader(open(trips), LOG::info).forEach(record -> send.accept(record.bytes()));
      return;
    }
    TripGenerator generator = new TripGenerator(2);
    // Event time runs fast, so that gold's hours fill.
    Stream.iterate(FIRST_TRIP, time -> time.plusSeconds(2))
        .forEach(
            time ->
                send.accept(
                    generator.next(time).getBytes(java.nio.charset.StandardCharsets.UTF_8)));
  }

  private static TextFile open(Path file) {
    return TextFile.local(file, TextOptions.detected());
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
