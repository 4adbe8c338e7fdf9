package dev.medallion.cli.command;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.medallion.cli.output.TextTable;
import dev.medallion.cli.output.ValueFormatter;
import dev.medallion.internal.Json;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.operations.Trace;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Row;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "trace",
    description =
        "Follows the records that match a condition, kept or not, from their source to their gold rows.")
public final class TraceCommand implements Runnable {
  private static final int MOST_RECORDS = 1000;

  @CommandLine.Spec private CommandLine.Model.CommandSpec spec;
  @CommandLine.Mixin private PipelineCommand file;
  @CommandLine.Mixin private ReportingCommand report;

  @Option(
      names = "--table",
      required = true,
      paramLabel = "silver.X",
      description = "The silver table that judged the records.")
  private String table;

  @Option(
      names = "--where",
      required = true,
      paramLabel = "SQL",
      description =
          "A condition on the record's columns, its position, _raw_value, _disposition or _reasons.")
  private String condition;

  @Option(
      names = "--limit",
      paramLabel = "N",
      description = "The most records to show; 10 by default.")
  private int limit = 10;

  @Override
  public void run() {
    if (limit < 1 || limit > MOST_RECORDS) {
      throw new CommandLine.ParameterException(
          spec.commandLine(), "--limit is a number from 1 to " + MOST_RECORDS + ".");
    }
    Trace.Found found = new Trace(file.graph(), table).find(condition, limit);
    report.print(
        Map.of(
            "matches",
            found.matches(),
            "records",
            found.traces().stream().map(TraceCommand::json).toList()),
        () -> text(found));
  }

  private String text(Trace.Found found) {
    StringBuilder text = new StringBuilder();
    for (Trace.RecordTrace way : found.traces()) {
      TextTable lines = new TextTable(List.of("record", pairs(way.source())));
      lines.add(List.of("payload", ValueFormatter.text(way.payload())));
      lines.add(List.of("verdict", way.verdict()));
      way.reasons().forEach(reason -> lines.add(List.of("reason", reason)));
      way.silver().ifPresent(row -> lines.add(List.of(table, pairs(row))));
      way.gold()
          .forEach(
              (name, rows) ->
                  (rows.isEmpty() ? Stream.of("in no row") : rows.stream().map(TraceCommand::pairs))
                      .forEach(row -> lines.add(List.of(name, row))));
      text.append(lines).append('\n');
    }
    return text
        + (found.matches() == 0
            ? "No record matches."
            : found.matches() == 1
                ? "1 record matches."
                : MessageText.count(found.matches()) + " records match.")
        + (found.matches() > found.traces().size() ? " --limit shows more of them." : "")
        + "\n";
  }

  private static String pairs(Row row) {
    return IntStream.range(0, row.size())
        .mapToObj(
            index -> row.schema().fieldNames()[index] + "=" + ValueFormatter.text(row.get(index)))
        .collect(Collectors.joining("  "));
  }

  private static JsonNode json(Trace.RecordTrace way) {
    ObjectNode json = JsonNodeFactory.instance.objectNode();
    json.set("source", ValueFormatter.node(way.source()));
    json.set(
        "payload",
        ValueFormatter.node(
            way.payload() instanceof byte[] bytes ? ValueFormatter.text(bytes) : way.payload()));
    json.put("verdict", way.verdict()).set("reasons", Json.toTree(way.reasons()));
    json.set("silver", ValueFormatter.node(way.silver().orElse(null)));
    ObjectNode gold = json.putObject("gold");
    way.gold()
        .forEach(
            (name, rows) ->
                gold.putArray(name).addAll(rows.stream().map(ValueFormatter::node).toList()));
    return json;
  }
}
