package dev.medallion.cli.output;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.medallion.internal.Json;
import dev.medallion.internal.MessageText;
import dev.medallion.pipeline.internal.operations.PreviewReport;
import dev.medallion.pipeline.internal.operations.RowComparison;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.spark.sql.Row;

/** A preview as text and as JSON. */
public record PreviewText(PreviewReport report) {
  public JsonNode toJson() {
    ObjectNode json = JsonNodeFactory.instance.objectNode().put("table", report.table());
    ObjectNode columns = json.putObject("columns");
    Stream.of("added", "dropped", "retyped").forEach(columns::putArray);
    for (PreviewReport.ColumnChange column : report.columns()) {
      ObjectNode entry =
          columns.withArrayProperty(kindOf(column)).addObject().put("name", column.name());
      column.before().ifPresent(type -> entry.put("before", type));
      column.after().ifPresent(type -> entry.put("after", type));
    }
    json.set("key", Json.toTree(report.key()));
    addRows(json, report.rows());
    report
        .quarantine()
        .ifPresent(
            aside -> {
              ObjectNode quarantine = json.putObject("quarantine").put("table", aside.table());
              quarantine.set("before", Json.toTree(aside.before()));
              quarantine.set("after", Json.toTree(aside.after()));
              addRows(quarantine, aside.records());
            });
    json.set("downstream", Json.toTree(report.downstream()));
    json.set("notes", Json.toTree(report.notes()));
    return json;
  }

  @Override
  public String toString() {
    List<String> parts = new ArrayList<>(List.of(summary(report.table(), report.rows().counts())));
    if (!report.columns().isEmpty()) {
      TextTable columns = new TextTable("column", "change", "before", "after");
      report
          .columns()
          .forEach(
              column ->
                  columns.add(
                      column.name(),
                      kindOf(column),
                      column.before().orElse(""),
                      column.after().orElse("")));
      parts.add(columns.toString());
    }
    parts.add(samples(report.rows().samples()));
    report
        .quarantine()
        .ifPresent(
            aside -> {
              parts.add(summary(aside.table(), aside.records().counts()));
              TextTable counts = new TextTable("disposition", "before", "after");
              Set<String> dispositions = new TreeSet<>(aside.before().keySet());
              dispositions.addAll(aside.after().keySet());
              dispositions.forEach(
                  name ->
                      counts.add(
                          name,
                          aside.before().getOrDefault(name, 0L),
                          aside.after().getOrDefault(name, 0L)));
              parts.add(dispositions.isEmpty() ? "" : counts.toString());
              parts.add(samples(aside.records().samples()));
            });
    parts.add(
        report.downstream().isEmpty()
            ? "No table or publication is downstream of it.\n"
            : "A rebuild also updates " + String.join(", ", report.downstream()) + ".\n");
    report.notes().forEach(note -> parts.add(note + "\n"));
    return parts.stream().filter(part -> !part.isEmpty()).collect(Collectors.joining("\n"));
  }

  private static void addRows(ObjectNode json, RowComparison.Result result) {
    json.set("rows", Json.toTree(result.counts()));
    ArrayNode samples = json.putArray("samples");
    for (RowComparison.Sample sample : result.samples()) {
      ObjectNode entry = samples.addObject().put("change", MessageText.kebab(sample.change()));
      entry.set("before", ValueFormatter.node(sample.before().orElse(null)));
      entry.set("after", ValueFormatter.node(sample.after().orElse(null)));
    }
  }

  private static String summary(String table, RowComparison.Counts counts) {
    return "%s: %s now, %s after a rebuild: %s added, %s removed, %s changed.\n"
        .formatted(
            table,
            MessageText.count(counts.before(), "row"),
            MessageText.count(counts.after()),
            MessageText.count(counts.added()),
            MessageText.count(counts.removed()),
            MessageText.count(counts.changed()));
  }

  /** A value that would change stands beside its new one. */
  private static String samples(List<RowComparison.Sample> samples) {
    List<String> columns =
        Stream.concat(
                samples.stream().flatMap(sample -> sample.after().stream()),
                samples.stream().flatMap(sample -> sample.before().stream()))
            .flatMap(row -> Stream.of(row.schema().fieldNames()))
            .distinct()
            .toList();
    TextTable table = new TextTable("row", columns);
    samples.forEach(
        sample ->
            table.add(
                MessageText.kebab(sample.change()),
                columns.stream()
                    .map(
                        name ->
                            Stream.concat(
                                    cell(sample.before(), name).stream(),
                                    cell(sample.after(), name).stream())
                                .distinct()
                                .collect(Collectors.joining(" -> ")))
                    .toList()));
    return samples.isEmpty() ? "" : table.toString();
  }

  private static Optional<String> cell(Optional<Row> row, String name) {
    return row.filter(found -> List.of(found.schema().fieldNames()).contains(name))
        .map(found -> ValueFormatter.text(found.getAs(name)));
  }

  private static String kindOf(PreviewReport.ColumnChange column) {
    return column.before().isEmpty() ? "added" : column.after().isEmpty() ? "dropped" : "retyped";
  }
}
