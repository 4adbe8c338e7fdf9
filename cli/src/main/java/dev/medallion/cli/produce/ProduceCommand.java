package dev.medallion.cli.produce;

import dev.medallion.cli.command.BaseCommand;
import dev.medallion.cli.command.TextFileFlags;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.internal.MessageText;
import java.nio.file.Path;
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
      required = true,
      paramLabel = "HOST:PORT",
      description = "Where the brokers are.")
  private String bootstrapServers;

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
    requireUsage(
        topic.matches("(?!\\.\\.?$)[a-zA-Z0-9._-]{1,249}"),
        "--topic: \"" + topic + "\" may hold only letters, digits, _, . and -, 249 at most.");
    requireUsage(
        bootstrapServers.matches("\\s*[^,\\s]+:\\d{1,5}(\\s*,\\s*[^,\\s]+:\\d{1,5})*\\s*"),
        "--bootstrap-servers: expected HOST:PORT, found \"" + bootstrapServers + "\".");
    long sent =
        new FileProducer(bootstrapServers, topic, partitions)
            .send(TextFile.local(file, flags.options(this)), err()::println);
    String records = MessageText.count(sent) + (sent == 1 ? " record" : " records");
    out().println("Sent " + records + " to " + topic + ".");
  }
}
