package dev.medallion.cli.init;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.cli.command.BaseCommand;
import dev.medallion.cli.command.TextFileFlags;
import dev.medallion.connectors.database.internal.TableName;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextOptions;
import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.PipelineConfig;
import dev.medallion.framework.RunContext;
import dev.medallion.internal.Failures;
import dev.medallion.internal.MessageText;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "init",
    description =
        "Writes a commented pipeline that is ready to run, from a sample file, a topic or a database.")
public final class InitCommand extends BaseCommand implements Runnable {
  private static final String EXISTS = " exists, and init never overwrites. Choose another folder.";
  private static final String EXAMPLE_NAME = "orders.csv";
  private static final String EXAMPLE =
      """
      order_id,ordered_at,country,items,amount
      1001,2025-03-01 09:15:00,Portugal,2,39.90
      1002,2025-03-01 11:40:00,Kenya,1,12.50
      1003,2025-03-01 17:05:00,Portugal,5,104.00
      1004,2025-03-02 08:30:00,Japan,1,18.25
      1005,2025-03-02 13:20:00,Kenya,3,47.10
      1006,2025-03-03 10:00:00,Japan,2,36.50
      1007,2025-03-03 19:45:00,Japan,4,73.00
      """;

  @Parameters(
      paramLabel = "DIR",
      description = "The folder for the pipeline, which is created if it is absent.")
  private Path folder;

  @Option(
      names = "--sample",
      paramLabel = "FILE",
      description = "A CSV or JSON file, compressed or not. Without it, an example is written.")
  private @Nullable Path sample;

  @Mixin private TextFileFlags flags = new TextFileFlags();

  @Option(
      names = "--bootstrap-servers",
      paramLabel = "HOST:PORT",
      description = "The Kafka brokers that have --topic.")
  private @Nullable String bootstrapServers;

  @Option(
      names = "--topic",
      paramLabel = "NAME",
      description = "A topic of JSON, Avro, Protobuf or Debezium's changes.")
  private @Nullable String topic;

  @Option(
      names = "--registry-url",
      paramLabel = "URL",
      description = "The schema registry of the topic's records.")
  private @Nullable String registryUrl;

  @Option(names = "--jdbc-url", paramLabel = "URL", description = "A PostgreSQL or MySQL database.")
  private @Nullable String jdbcUrl;

  @Option(
      names = "--table",
      paramLabel = "NAME",
      description =
          "A table of the database. Repeat it for several, or leave it out for all of a schema.")
  private List<String> tables = new ArrayList<>();

  @Option(
      names = "--schema",
      paramLabel = "NAME",
      description = "The database's schema, if not the connection's own.")
  private @Nullable String schema;

  @Mixin private ConnectionFlags connection = new ConnectionFlags();

  @Override
  public void run() {
    Path pipeline = folder.resolve("pipeline.conf");
    requireOneSource();
    requireUsage(
        !Files.exists(folder) || Files.isDirectory(folder),
        folder + " is a file. Name a folder for the pipeline, and a sample with --sample.");
    requireUsage(!Files.exists(pipeline, LinkOption.NOFOLLOW_LINKS), pipeline + EXISTS);
    try {
      PipelineTemplate template =
          bootstrapServers != null && topic != null
              ? fromTopic(bootstrapServers, topic)
              : jdbcUrl != null ? fromDatabase(jdbcUrl) : fromFile();
      Files.createDirectories(folder);
      Files.write(pipeline, template.text().getBytes(UTF_8), StandardOpenOption.CREATE_NEW);
      template.remarks().forEach(remark -> err().println(remark.replaceAll("\\p{Cc}", " ")));
      report(pipeline, template);
    } catch (IOException e) {
      throw new MedallionException(
          MedallionException.Kind.of(e),
          "Cannot write to " + folder + ": " + Failures.describe(e),
          e);
    }
  }

  private void requireOneSource() {
    long sources = Stream.of(sample, topic, jdbcUrl).filter(Objects::nonNull).count();
    requireUsage(sources <= 1, "Give only one of --sample, --topic and --jdbc-url.");
    requireUsage(
        (topic == null) == (bootstrapServers == null),
        "--topic and --bootstrap-servers go together.");
    requireUsage(registryUrl == null || topic != null, "--registry-url needs --topic.");
    requireUsage(
        jdbcUrl != null || (tables.isEmpty() && schema == null),
        "--table and --schema need --jdbc-url.");
    requireUsage(
        connection.stated().isEmpty() || topic != null || jdbcUrl != null,
        "--user, --credential and --set need --topic or --jdbc-url.");
    for (String flag : flags.stated().keySet()) {
      requireUsage(sample != null, "--" + flag + " describes a sample. Name one with --sample.");
    }
  }

  private PipelineTemplate fromTopic(String servers, String name) {
    requireTopic(name);
    Map<String, String> stated = connection.stated();
    if (registryUrl != null) {
      stated.put(ConnectionFlags.REGISTRY + "url", registryUrl);
    }
    PipelineConfig config = PipelineConfig.of("init", folder.toAbsolutePath().toString());
    return new TopicDraft(servers, name, stated)
        .draft(
            () ->
                RunContext.start(ExecutionContext.of(environment().spark(config.spark()), config)));
  }

  private PipelineTemplate fromDatabase(String url) {
    List<TableName> names;
    try {
      names = tables.stream().map(TableName::parse).toList();
    } catch (IllegalArgumentException e) {
      throw usageError("--table: " + e.getMessage());
    }
    return new DatabaseDraft(DatabaseConnection.of(url, connection.stated()))
        .draft(names, Objects.requireNonNullElse(schema, ""));
  }

  private PipelineTemplate fromFile() throws IOException {
    requireFile(sample);
    String name = sample == null ? EXAMPLE_NAME : visibleName(sample);
    Path copy = folder.resolve(FileDraft.INPUT).resolve(name);
    requireUsage(
        !Files.exists(copy) || (sample != null && Files.mismatch(sample, copy) < 0), copy + EXISTS);
    PipelineTemplate template = new FileDraft(open()).draft(name, flags.stated());
    Files.createDirectories(copy.getParent());
    if (sample == null) {
      Files.writeString(copy, EXAMPLE, StandardOpenOption.CREATE_NEW);
    } else if (!Files.exists(copy)) {
      Files.copy(sample, copy);
    }
    return template;
  }

  private TextFile open() {
    TextOptions options = flags.options(this);
    return sample == null
        ? new TextFile(
            EXAMPLE_NAME,
            offset -> new ByteArrayInputStream(EXAMPLE.substring((int) offset).getBytes(UTF_8)),
            options)
        : TextFile.local(sample, options);
  }

  private void report(Path pipeline, PipelineTemplate template) {
    String text =
        """
        Wrote %1$s, with %2$s. Next:

          medallion run %3$s --available-now
          medallion query %3$s "SELECT * FROM %4$s"
        """;
    out()
        .printf(
            text,
            pipeline,
            template.basis(),
            MessageText.shellQuoted(pipeline),
            template.goldTable());
    out().flush();
  }

  /** A source passes over hidden and unfinished files. */
  private static String visibleName(Path file) {
    return file.getFileName()
        .toString()
        .replaceFirst("^[._~$]+", "sample-")
        .replace(':', '-')
        .replaceFirst("(?i)\\.(tmp|part|partial)$", "");
  }
}
