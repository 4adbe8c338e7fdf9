package dev.medallion.cli.command;

import dev.medallion.cli.output.PreviewText;
import dev.medallion.cli.output.ProgressDisplay;
import dev.medallion.pipeline.internal.operations.Preview;
import java.nio.file.Path;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "preview",
    description =
        "Computes an edited table without writing it, and shows how a rebuild would change its rows.")
public final class PreviewCommand extends ReportingCommand implements Callable<Integer> {

  @Parameters(
      index = "1",
      paramLabel = "TABLE",
      description = "The silver or gold table, such as silver.trips.")
  private String table;

  @CommandLine.Mixin private PeriodFlags span = new PeriodFlags();

  @Option(
      names = "--sample",
      paramLabel = "SHARE",
      description =
          "Compares only this fraction of the rows, such as 0.01. The same rows are chosen each time.")
  private double share = 1;

  @Option(
      names = "--examples",
      paramLabel = "N",
      description = "How many rows to show of each kind of change; by default 5.")
  private int examples = Preview.Limits.NONE.samples();

  @Option(
      names = "--scratch",
      paramLabel = "FOLDER",
      description =
          "The folder to compute it in; a temporary one by default. On a cluster, all executors must reach it.")
  private @Nullable String scratch;

  @Override
  public Integer call() {
    requireUsage(share > 0 && share <= 1, "--sample must be above 0 and at most 1, such as 0.01.");
    requireUsage(examples >= 0 && examples <= 1000, "--examples must be from 0 to 1000.");
    Preview.Limits limits = new Preview.Limits(span.period(this), share, examples);
    Preview preview =
        new Preview(
            availableNowGraph(),
            table,
            limits,
            Optional.ofNullable(scratch)
                .map(
                    folder ->
                        folder.contains("://")
                            ? folder
                            : Path.of(folder).toAbsolutePath().toString()));
    environment().onStopSignal(preview.runner()::stop);
    Optional<PreviewText> result;
    try (ProgressDisplay ignored = new ProgressDisplay(preview.runner()::statuses, err())) {
      result = preview.run().map(PreviewText::new);
    }
    result.ifPresentOrElse(
        text -> print(text.toJson(), text::toString),
        () -> err().println("Stopped before the end."));
    return result.isPresent() ? 0 : CommandLine.ExitCode.SOFTWARE;
  }
}
