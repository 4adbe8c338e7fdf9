package dev.medallion.cli.produce;

import dev.medallion.cli.command.BaseCommand;
import dev.medallion.cli.command.TextFileFlags;
import dev.medallion.connectors.internal.kafka.KafkaConnection;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.framework.Engine;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.config.Settings;
import dev.medallion.internal.MessageText;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "produce",
    description =
        "Sends a file to a Kafka topic: each line, each element of a JSON array, or each CSV row as a JSON object.")
public final class ProduceCommand extends BaseCommand implements Runnable {

  @Option(
      names = "--bootstrap-servers",
      paramLabel = "HOST:PORT",
      description = "The Kafka brokers to send to.")
  private @Nullable String bootstrapServers;

  @Option(
      names = "--pipeline",
      paramLabel = "FILE",
      description = "Takes the brokers and the login from this pipeline file's Kafka connection.")
  private @Nullable Path pipeline;

  @Option(
      names = "--connection",
      paramLabel = "NAME",
      description = "Which Kafka connection of --pipeline, if it has several.")
  private @Nullable String connection;

  @Option(
      names = "--topic",
      required = true,
      paramLabel = "NAME",
      description = "The topic, which is created if it is absent.")
  private String topic;

  @Option(
      names = "--partitions",
      paramLabel = "N",
      description = "The partitions of a new topic. One, the default, keeps the file's order.")
  private int partitions = 1;

  @Mixin private TextFileFlags flags = new TextFileFlags();

  @Parameters(paramLabel = "FILE", description = "The file, compressed or not.")
  private Path file;

  @Override
  public void run() {
    requireFile(file);
    requireUsage(partitions >= 1, "--partitions must be 1 or more.");
    requireTopic(topic);
    long sent = producer().send(TextFile.local(file, flags.options(this)), err()::println);
    out().println("Sent " + MessageText.count(sent, "record") + " to " + topic + ".");
  }

  private FileProducer producer() {
    if (pipeline != null) {
      requireUsage(bootstrapServers == null, "Give --bootstrap-servers or --pipeline, not both.");
      requireFile(pipeline);
      return new FileProducer(connectionIn(Settings.read(pipeline, List.of())), topic, partitions);
    }
    if (bootstrapServers == null) {
      throw usageError("Give --bootstrap-servers HOST:PORT, or --pipeline FILE.");
    }
    requireUsage(connection == null, "--connection needs --pipeline.");
    requireUsage(
        bootstrapServers.matches("\\s*[^,\\s]+:\\d{1,5}(\\s*,\\s*[^,\\s]+:\\d{1,5})*\\s*"),
        "--bootstrap-servers: expected HOST:PORT, found \"" + bootstrapServers + "\".");
    return new FileProducer(bootstrapServers, topic, partitions);
  }

  private KafkaConnection connectionIn(Settings stated) {
    PipelineConfig config = PipelineConfig.of(stated);
    Engine.checkConnections(config).orThrow();
    Map<String, Settings> known = Engine.connections(config, "kafka");
    requireUsage(!known.isEmpty(), pipeline + " has no connection of the type kafka.");
    Settings chosen =
        connection == null && known.size() == 1
            ? known.values().iterator().next()
            : known.get(connection);
    if (chosen == null) {
      throw usageError("--connection must be one of " + String.join(", ", known.keySet()) + ".");
    }
    KafkaConnection.validate(chosen, Map.of()).orThrow();
    return KafkaConnection.of(chosen, Engine.vaultOf(config), Configuration::new);
  }
}
