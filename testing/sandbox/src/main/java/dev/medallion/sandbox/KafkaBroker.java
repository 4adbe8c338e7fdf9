package dev.medallion.sandbox;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import kafka.server.KafkaConfig;
import kafka.server.KafkaRaftServer;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.utils.Time;
import org.apache.kafka.common.utils.Utils;
import org.apache.kafka.metadata.storage.Formatter;
import org.jspecify.annotations.Nullable;

/** One Kafka broker, whose data lasts until it is closed. */
public final class KafkaBroker implements AutoCloseable {
  private final Path folder;
  private final boolean isTemporary;
  private final int port;
  private final KafkaConfig config;
  private KafkaRaftServer server;

  private KafkaBroker(Path folder, boolean isTemporary, int port, KafkaConfig config) {
    this.folder = folder;
    this.isTemporary = isTemporary;
    this.port = port;
    this.config = config;
    this.server = startServer(config);
  }

  /** Starts a broker on {@code port}, or on a free one for 0. */
  public static KafkaBroker start(int port) {
    return start(port, Map.of());
  }

  /** The same with other broker properties; {@code listeners} adds to the plain one. */
  public static KafkaBroker start(int requestedPort, Map<String, String> overrides) {
    return start(null, requestedPort, overrides);
  }

  /** Starts a broker on a free port, with the data in a folder that outlives it. */
  public static KafkaBroker startIn(Path folder) {
    return start(folder, 0, Map.of());
  }

  private static KafkaBroker start(
      @Nullable Path kept, int requestedPort, Map<String, String> overrides) {
    int port = Loopback.claim(requestedPort);
    try {
      Path folder = kept == null ? Files.createTempDirectory("medallion-kafka") : kept;
      if (!Files.exists(folder.resolve("meta.properties"))) {
        new Formatter()
            .setPrintStream(new PrintStream(OutputStream.nullOutputStream(), false, UTF_8))
            .setNodeId(1)
            .setClusterId(Uuid.randomUuid().toString())
            .setDirectories(List.of(folder.toString()))
            .setMetadataLogDirectory(folder.toString())
            .setControllerListenerName("CONTROLLER")
            .run();
      }
      return new KafkaBroker(
          folder,
          kept == null,
          port,
          KafkaConfig.fromProps(properties(folder, port, overrides), false));
    } catch (Exception e) {
      throw new IllegalStateException("Kafka did not start: " + e.getMessage(), e);
    }
  }

  public String bootstrapServers() {
    return Loopback.HOST + ":" + port;
  }

  /** Stops the broker, and starts it again on the same port with the same data. */
  public void restart() {
    server.shutdown();
    server.awaitShutdown();
    server = startServer(config);
  }

  @Override
  public void close() {
    server.shutdown();
    server.awaitShutdown();
    try {
      if (isTemporary) {
        Utils.delete(folder.toFile());
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static KafkaRaftServer startServer(KafkaConfig config) {
    KafkaRaftServer started = new KafkaRaftServer(config, Time.SYSTEM);
    started.startup();
    return started;
  }

  private static Properties properties(Path folder, int port, Map<String, String> overrides) {
    String controller = Loopback.HOST + ":" + Loopback.claim(0);
    String listeners = "PLAINTEXT://" + Loopback.HOST + ":" + port + ",CONTROLLER://" + controller;
    Properties properties = new Properties();
    properties.put("process.roles", "broker,controller");
    properties.put("node.id", "1");
    properties.put("controller.quorum.voters", "1@" + controller);
    properties.put("controller.listener.names", "CONTROLLER");
    properties.put(
        "listener.security.protocol.map",
        "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_PLAINTEXT:SASL_PLAINTEXT,SASL_SSL:SASL_SSL");
    properties.put("log.dirs", folder.toString());
    properties.put("offsets.topic.replication.factor", "1");
    properties.put("offsets.topic.num.partitions", "1");
    properties.put("transaction.state.log.replication.factor", "1");
    properties.put("transaction.state.log.min.isr", "1");
    properties.put("transaction.state.log.num.partitions", "1");
    properties.put("group.initial.rebalance.delay.ms", "0");
    properties.put("log.cleaner.dedupe.buffer.size", "2097152");
    // Trial data is often years old, and would be past any retention on arrival.
    properties.put("log.retention.ms", "-1");
    properties.putAll(overrides);
    properties.merge("listeners", listeners, (more, own) -> own + "," + more);
    return properties;
  }
}
