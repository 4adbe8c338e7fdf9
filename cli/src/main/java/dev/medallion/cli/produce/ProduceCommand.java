package dev.medallion.cli.produce;

import dev.medallion.cli.command.TextFileFlags;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.internal.MessageText;
import java.nio.file.Files;
import java.nio.file.Path;
import picocli.CommandLine;

@CommandLine.Command(
    name = "produce",
    description =
        "Sends a file to a Kafka topic: each line, each element of a JSON array, or each CSV row as a JSON object.")
public final class ProduceCommand implements Runnable {
  @CommandLine.Spec private CommandLine.Model.CommandSpec spec;

  @CommandLine.Option(
      names = "--bootstrap-servers",
      required = true,
      paramLabel = "HOST:PORT",
      description = "Where the brokers are.")
  private String bootstrapServers;

  @CommandLine.Option(
      names = "--topic",
      required = true,
      paramLabel = "NAME",
      description = "The topic, which is created if it is absent.")
  private String topic;

  @CommandLine.Option(
      names = "--partitions",
      paramLabel = "N",
      description = "The partitions of a new topic. One, the default, keeps the file's order.")
  private int partitions = 1;

  @CommandLine.Mixin private TextFileFlags flags = new TextFileFlags();

  @CommandLine.Parameters(paramLabel = "FILE", description = "The file, compressed or not.")
  private Path file;

  @Override
  public void run() {
    CommandLine command = spec.commandLine();
    if (!Files.isRegularFile(file)) {
      throw new CommandLine.ParameterException(
          command,
          Files.exists(file) ? file + " is not a regular file." : "There is no file " + file + ".");
    } else if (partitions < 1) {
      throw new CommandLine.ParameterException(command, "--partitions must be 1 or more.");
    } else if (!topic.matches("(?!\\.\\.?$)[a-zA-Z0-9._-]{1,249}")) {
      throw new CommandLine.ParameterException(
          command,
          "--topic: \"" + topic + "\" may hold only letters, digits, _, . and -, 249 at most.");
    } else if (!bootstrapServers.matches(
        "\\s*[^,\\s]+:\\d{1,5}(\\s*,\\s*[^,\\s]+:\\d{1,5})*\\s*")) {
      throw new CommandLine.ParameterException(
          command, "--bootstrap-servers: expected HOST:PORT, found \"" + bootstrapServers + "\".");
    }
    long sent =
        new FileProducer(bootstrapServers, topic, partitions)
            .send(TextFile.local(file, flags.options(command)), command.getErr()::println);
    command
        .getOut()
        .println(
            "Sent "
                + MessageText.count(sent)
                + (sent == 1 ? " record" : " records")
                + " to "
                + topic
                + ".");
  }
}
