package dev.medallion.cli.init;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.cli.command.TextFileFlags;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextOptions;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Failures;
import dev.medallion.internal.MessageText;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

@CommandLine.Command(
    name = "init",
    description =
        "Writes a commented pipeline that runs as it stands, with the schema of a sample.")
public final class InitCommand implements Runnable {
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

  @CommandLine.Spec private CommandLine.Model.CommandSpec spec;

  @CommandLine.Parameters(
      paramLabel = "DIR",
      description = "The folder for the pipeline, which is created if it is absent.")
  private Path folder;

  @CommandLine.Option(
      names = "--sample",
      paramLabel = "FILE",
      description = "A CSV or JSON file, compressed or not. Without it, an example is written.")
  private @Nullable Path sample;

  @CommandLine.Mixin private TextFileFlags flags = new TextFileFlags();

  @Override
  public void run() {
    Path pipeline = folder.resolve("pipeline.conf");
    Path copy =
        folder
            .resolve(PipelineTemplate.INPUT)
            .resolve(sample == null ? EXAMPLE_NAME : visibleName(sample));
    try {
      requireRoom(pipeline, copy);
      SampleSchema read = SampleSchema.of(open());
      Files.createDirectories(copy.getParent());
      if (sample == null) {
        Files.writeString(copy, EXAMPLE, StandardOpenOption.CREATE_NEW);
      } else if (!Files.exists(copy)) {
        Files.copy(sample, copy);
      }
      PipelineTemplate draft =
          new PipelineTemplate(read, copy.getFileName().toString(), flags.stated());
      Files.writeString(pipeline, draft.text(), StandardOpenOption.CREATE_NEW);
      read.remarks().forEach(spec.commandLine().getErr()::println);
      report(pipeline, read, draft);
    } catch (IOException e) {
      throw new MedallionException(
          MedallionException.Kind.of(e),
          "Cannot write to " + folder + ": " + Failures.describe(e),
          e);
    }
  }

  private TextFile open() {
    TextOptions options = flags.options(spec.commandLine());
    return sample == null
        ? new TextFile(
            EXAMPLE_NAME,
            offset -> new ByteArrayInputStream(EXAMPLE.substring((int) offset).getBytes(UTF_8)),
            options)
        : TextFile.local(sample, options);
  }

  private void requireRoom(Path pipeline, Path copy) throws IOException {
    if (sample != null && !Files.isRegularFile(sample)) {
      throw misuse(
          Files.exists(sample)
              ? sample + " is not a regular file."
              : "There is no file " + sample + ".");
    } else if (sample == null && !flags.stated().isEmpty()) {
      throw misuse(
          "--"
              + flags.stated().keySet().iterator().next()
              + " describes a sample. Name one with --sample.");
    } else if (Files.exists(folder) && !Files.isDirectory(folder)) {
      throw misuse(
          folder + " is a file. Name a folder for the pipeline, and a sample with --sample.");
    } else if (Files.exists(pipeline, LinkOption.NOFOLLOW_LINKS)) {
      throw misuse(pipeline + " exists, and init never overwrites. Choose another folder.");
    } else if (Files.exists(copy) && (sample == null || Files.mismatch(sample, copy) >= 0)) {
      throw misuse(copy + " exists, and init never overwrites. Choose another folder.");
    }
  }

  private void report(Path pipeline, SampleSchema read, PipelineTemplate draft) {
    String file =
        pipeline.toString().matches("[\\w./-]+")
            ? pipeline.toString()
            : "'" + pipeline.toString().replace("'", "'\\''") + "'";
    PrintWriter out = spec.commandLine().getOut();
    out.println(
        "Wrote "
            + pipeline
            + ", with "
            + read.columns().size()
            + " columns from "
            + MessageText.count(read.records())
            + " records. Next:");
    out.println();
    out.println("  medallion run " + file + " --available-now");
    out.println("  medallion query " + file + " \"SELECT * FROM " + draft.goldTable() + "\"");
  }

  /** A source passes over hidden and unfinished files. */
  private static String visibleName(Path file) {
    return file.getFileName()
        .toString()
        .replaceFirst("^[._~$]+", "sample-")
        .replace(':', '-')
        .replaceFirst("(?i)\\.(tmp|part|partial)$", "");
  }

  private CommandLine.ParameterException misuse(String message) {
    return new CommandLine.ParameterException(spec.commandLine(), message);
  }
}
