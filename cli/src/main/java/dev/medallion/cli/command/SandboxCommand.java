package dev.medallion.cli.command;

import dev.medallion.sandbox.KafkaBroker;
import dev.medallion.sandbox.PostgresServer;
import dev.medallion.sandbox.SchemaRegistry;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "sandbox",
    description =
        "Runs Kafka, and each other service that is given a port, on 127.0.0.1. Their data goes when they stop.")
public final class SandboxCommand implements Callable<Integer> {
  @CommandLine.Spec private CommandLine.Model.CommandSpec spec;

  @Option(
      names = "--kafka-port",
      paramLabel = "N",
      description = "Kafka's port; 9092 by default, and 0 for any.")
  private int kafkaPort = 9092;

  @Option(
      names = "--postgres-port",
      paramLabel = "N",
      description = "Starts PostgreSQL, with user and database postgres and no password.")
  private @Nullable Integer postgresPort;

  @Option(
      names = "--registry-port",
      paramLabel = "N",
      description = "Starts a small schema registry, meant for trials.")
  private @Nullable Integer registryPort;

  @Override
  public Integer call() throws InterruptedException {
    if (Stream.of(kafkaPort, postgresPort, registryPort)
        .anyMatch(port -> port != null && (port < 0 || port > 65_535))) {
      throw new CommandLine.ParameterException(
          spec.commandLine(), "A port is a number from 0 to 65535.");
    }
    CountDownLatch stopped = new CountDownLatch(1);
    CommandEnvironment.of(spec).whenAskedToStop(stopped::countDown);
    try (KafkaBroker kafka = KafkaBroker.start(kafkaPort);
        PostgresServer postgres = postgresPort == null ? null : PostgresServer.start(postgresPort);
        SchemaRegistry registry =
            registryPort == null ? null : SchemaRegistry.start(registryPort)) {
      spec.commandLine()
          .getOut()
          .println(
              "ready kafka="
                  + kafka.bootstrapServers()
                  + (postgres == null ? "" : " postgres=" + postgres.jdbcUrl())
                  + (registry == null ? "" : " registry=" + registry.url()));
      stopped.await();
    }
    return 0;
  }
}
