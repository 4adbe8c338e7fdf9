package dev.medallion.cli.init;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.cli.command.BaseCommand;
import dev.medallion.cli.command.TextFileFlags;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextOptions;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Failures;
import dev.medallion.internal.MessageText;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "init",
    description =
        "Writes a commented pipeline that runs as it stands, with the schema of a sample.")
public final class InitCommand extends BaseCommand implements Runnable {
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

  @Override
  public void run() {
    Path pipeline = folder.resolve("pipeline.conf");
    Path copy =
        folder
            .resolve(PipelineTemplate.INPUT)
            .resolve(sample == null ? EXAMPLE_NAME : visibleName(sample));
    try {
      requireNoOverwrite(pipeline, copy);
      SampleSchema read = SampleSchema.of(open());
      Files.createDirectories(copy.getParent());
      if (sample == null) {
        Files.writeString(copy, EXAMPLE, StandardOpenOption.CREATE_NEW);
      } else if (!Files.exists(copy)) {
        Files.copy(sample, copy);
      }
      PipelineTemplate template =
          new PipelineTemplate(read, copy.getFileName().toString(), flags.stated());
      Files.writeString(pipeline, template.text(), StandardOpenOption.CREATE_NEW);
      read.remarks().forEach(err()::println);
      report(pipeline, read, template);
    } catch (IOException e) {
      throw new MedallionException(
          MedallionException.Kind.of(e),
          "Cannot write to " + folder + ": " + Failures.describe(e),
          e);
    }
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

  private void requireNoOverwrite(Path pipeline, Path copy) throws IOException {
    requireFile(sample);
    for (String flag : flags.stated().keySet()) {
      requireUsage(sample != null, "--" + flag + " describes a sample. Name one with --sample.");
    }
    requireUsage(
        !Files.exists(folder) || Files.isDirectory(folder),
        folder + " is a file. Name a folder for the pipeline, and a sample with --sample.");
    String exists = " exists, and init never overwrites. Choose another folder.";
    requireUsage(!Files.exists(pipeline, LinkOption.NOFOLLOW_LINKS), pipeline + exists);
    requireUsage(
        !Files.exists(copy) || (sample != null && Files.mismatch(sample, copy) < 0), copy + exists);
  }

  private void report(Path pipeline, SampleSchema read, PipelineTemplate template) {
    String text =
        """
        Wrote %1$s, with %2$s columns from %3$s records. Next:

          medallion run %4$s --available-now
          medallion query %4$s "SELECT * FROM %5$s"
        """;
    String records = MessageText.count(read.records());
    out()
        .printf(
            text,
            pipeline,
            read.columns().size(),
            records,
            shellQuoted(pipeline),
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
