package dev.medallion.cli.command;

import dev.medallion.cli.output.RunSummary;
import dev.medallion.cli.output.TextTable;
import dev.medallion.framework.internal.RemedyArguments;
import dev.medallion.internal.Json;
import dev.medallion.pipeline.internal.operations.JobAdvice;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import picocli.CommandLine.Option;

/** A command that prints a report about a pipeline, as a table or as JSON. */
abstract class ReportingCommand extends PipelineCommand {
  private enum Format {
    TABLE,
    JSON
  }

  @Option(
      names = "--format",
      paramLabel = "table|json",
      description = "The output format; table by default.")
  private Format format = Format.TABLE;

  void print(Object json, Supplier<String> text) {
    printEither(() -> Json.writeIndented(json), text);
  }

  /** As JSON, one object on each line. */
  void printLines(List<?> objects, Supplier<String> text) {
    printEither(
        () -> objects.stream().map(each -> Json.write(each) + "\n").collect(Collectors.joining()),
        text);
  }

  void print(RunSummary summary) {
    print(summary.toJson(), summary::toString);
  }

  void print(List<JobAdvice> advice) {
    TextTable table = new TextTable("job", "action", "why");
    advice.forEach(each -> table.add(each.job(), each.actionInWords(), each.reason()));
    print(Map.of("jobs", advice), table::toString);
  }

  private void printEither(Supplier<String> json, Supplier<String> text) {
    RemedyArguments arguments = remedyArguments();
    out()
        .print(
            format == Format.JSON
                ? arguments.fillInJson(json.get())
                : arguments.fillIn(text.get()));
    out().flush();
  }
}
