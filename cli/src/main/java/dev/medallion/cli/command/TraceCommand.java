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
import org.apache.spark.sql.Row;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "trace",
    description = "Shows the lineage of matching records, from their source to their gold rows.")
public final class TraceCommand extends ReportingCommand implements Runnable {

  @Mixin private SilverTableFlag table = new SilverTableFlag();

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
    requireUsage(limit >= 1 && limit <= 1000, "--limit is a number from 1 to 1000.");
    Trace.Found found = new Trace(graph(), table.name()).find(condition, limit);
    List<JsonNode> records = found.traces().stream().map(TraceCommand::json).toList();
    print(
        Map.of("matches", found.matches(), "records", records, "stops", found.stops()),
        () -> text(found));
  }

  private String text(Trace.Found found) {
    StringBuilder text = new StringBuilder();
    for (Trace.RecordTrace trace : found.traces()) {
      TextTable lines = new TextTable("record", pairs(trace.source()));
      lines.add("payload", ValueFormatter.text(trace.payload()));
      lines.add("verdict", trace.verdict());
      trace.reasons().forEach(reason -> lines.add("reason", reason));
      trace.silver().ifPresent(row -> lines.add(table.name(), pairs(row)));
      trace
          .gold()
          .forEach(
              (name, rows) -> {
                rows.forEach(row -> lines.add(name, pairs(row)));
                if (rows.isEmpty()) {
                  lines.add(name, "in no row");
                }
              });
      text.append(lines).append('\n');
    }
    found.stops().forEach(stop -> text.append(stop).append('\n'));
    long matches = found.matches();
    text.append(matches == 0 ? "No" : MessageText.count(matches))
        .append(matches > 1 ? " records match." : " record matches.");
    return text + (matches > found.traces().size() ? " --limit shows more of them.\n" : "\n");
  }

  private static String pairs(Row row) {
    return IntStream.range(0, row.size())
        .mapToObj(
            index -> row.schema().fieldNames()[index] + "=" + ValueFormatter.text(row.get(index)))
        .collect(Collectors.joining("  "));
  }

  private static JsonNode json(Trace.RecordTrace trace) {
    ObjectNode json = JsonNodeFactory.instance.objectNode();
    json.set("source", ValueFormatter.node(trace.source()));
    json.set(
        "payload",
        ValueFormatter.node(
            trace.payload() instanceof byte[] bytes
                ? ValueFormatter.text(bytes)
                : trace.payload()));
    json.put("verdict", trace.verdict()).set("reasons", Json.toTree(trace.reasons()));
    json.set("silver", ValueFormatter.node(trace.silver().orElse(null)));
    ObjectNode gold = json.putObject("gold");
    trace
        .gold()
        .forEach(
            (name, rows) ->
                gold.putArray(name).addAll(rows.stream().map(ValueFormatter::node).toList()));
    return json;
  }
}
