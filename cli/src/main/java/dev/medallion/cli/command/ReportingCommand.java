package dev.medallion.cli.command;

import dev.medallion.cli.output.TextTable;
import dev.medallion.internal.Json;
import dev.medallion.pipeline.internal.operations.JobAdvice;
import java.io.PrintWriter;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import picocli.CommandLine;
import picocli.CommandLine.Option;

/** The {@code --format} of a command that reports, and its standard output. */
final class ReportingCommand {
  private enum Format {
    TABLE,
    JSON
  }

  @CommandLine.Spec(CommandLine.Spec.Target.MIXEE)
  private CommandLine.Model.CommandSpec spec;

  @Option(names = "--format", paramLabel = "table|json", description = "How to print the result.")
  private Format format = Format.TABLE;

  /** Prints {@code json}, or else what {@code text} gives. */
  void print(Object json, Supplier<String> text) {
    PrintWriter out = spec.commandLine().getOut();
    out.print(format == Format.JSON ? Json.writeIndented(json) : text.get());
    out.flush();
  }

  void print(List<JobAdvice> advice) {
    print(
        Map.of("jobs", advice),
        () -> {
          TextTable table = new TextTable(List.of("job", "action", "why"));
          advice.forEach(each -> table.add(List.of(each.job(), each.action(), each.reason())));
          return table.toString();
        });
  }
}
