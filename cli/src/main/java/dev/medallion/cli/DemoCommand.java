package dev.medallion.cli;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.Words;
import dev.medallion.pipeline.internal.Graph;
import dev.medallion.pipeline.internal.Runner;
import dev.medallion.pipeline.internal.operations.Queries;
import dev.medallion.sandbox.KafkaBroker;
import dev.medallion.sandbox.PostgresServer;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintWriter;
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
final class DemoCommand implements Callable<Integer> {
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

  @Override
  public Integer call() throws IOException, SQLException {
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
    PrintWriter err = spec.commandLine().getErr();
    Path folder = Files.createTempDirectory("medallion-demo-");
    Path file = copyPipeline(folder);
    err.println("Starting Kafka" + (postgres ? ", PostgreSQL" : "") + " and Spark.");
    CompletableFuture<SparkSession> spark =
        CompletableFuture.supplyAsync(
            () -> Main.host(spec).spark(Map.of()), work -> new Thread(work).start());
    try (KafkaBroker kafka = KafkaBroker.start(0);
        PostgresServer database = postgres ? PostgresServer.start(0) : null) {
      err.println(
          "Sent "
              + Words.count(
                  FileProducer.send(
                      kafka.bootstrapServers(), "trips", trips == null ? generate(folder) : trips))
              + " trips.");
      List<String> addresses =
          new ArrayList<>(
              List.of("connections.events.bootstrap-servers=" + kafka.bootstrapServers()));
      if (database != null) {
        addresses.add("connections.warehouse.jdbc-url=" + database.jdbcUrl());
      }
      ExecutionContext execution =
          ExecutionContext.of(
              spark.join(), PipelineConfig.of(Settings.read(file, addresses)).availableNow());
      Graph graph = Graph.open(execution);
      Runner runner = new Runner(graph, graph.nodes());
      DemoReport report = new DemoReport(new Queries(execution), spec.commandLine().getOut());
      int status = new Watch(runner, spec).during(runner::run, report::summary);
      if (status == 0) {
        report.tables();
        if (database != null) {
          report.database(database);
        }
        report.nextSteps(file);
      }
      return status;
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
    DemoTrips generator = new DemoTrips(1);
    return Files.write(
        folder.resolve("trips.jsonl"),
        IntStream.range(0, GENERATED_TRIPS)
            .mapToObj(index -> generator.next(FIRST_TRIP.plusSeconds(15L * index)))
            .toList());
  }
}
