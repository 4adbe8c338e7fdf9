package dev.medallion.cli.init;

import com.typesafe.config.ConfigUtil;
import dev.medallion.formats.internal.text.TextOptions;
import dev.medallion.internal.MessageText;
import java.text.Normalizer;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;

/** The text of a first pipeline for a sample. */
final class PipelineTemplate {
  /** The folder, beside the pipeline's file, that bronze reads. */
  static final String INPUT = "input";

  private final SampleSchema sample;
  private final Map<String, String> flags;
  private final String table;
  private final List<SampleSchema.Field> columns;
  private final ColumnSuggestions suggested;

  /**
   * @param fileName that of the sample, which names the tables
   * @param flags what the user said about the sample, by the source's keys
   */
  PipelineTemplate(SampleSchema sample, String fileName, Map<String, String> flags) {
    this.sample = sample;
    this.flags = flags;
    this.table = tableName(fileName);
    this.columns = sample.columns();
    this.suggested = new ColumnSuggestions(sample, columns, table);
  }

  String goldTable() {
    return "gold." + table + "_summary";
  }

  String text() {
    return """
        # Run it:     medallion run pipeline.conf --available-now
        # Read it:    medallion query pipeline.conf "SELECT * FROM %2$s"
        # Edited it?  medallion validate pipeline.conf

        pipeline = %1$s
        storage = "data"         # tables and checkpoints; a folder, or s3a://bucket/prefix
        trigger = "5 seconds"    # how often to look for new records, without --available-now
        time-zone = UTC          # of timestamps that do not state one

        # Bronze keeps what arrived, untouched. Each new file in the folder is read once.
        bronze.%1$s {
          source {
        %3$s  }
        }

        # Silver has the typed rows. A record that does not fit is in quarantine.%1$s, which says why.
        silver.%1$s {
        %4$s}

        # Gold always equals this query over silver, however late a record comes.
        %2$s {
        %5$s}
        """
        .formatted(table, goldTable(), block(source(), 4), block(silver(), 2), block(gold(), 2));
  }

  private List<String> source() {
    List<String> lines =
        new ArrayList<>(
            List.of("type = file", "path = \"" + INPUT + "\"", "format = " + sample.format()));
    flags.forEach(
        (key, value) -> {
          if (sample.format().equals("csv") || key.equals(TextOptions.ENCODING.key())) {
            lines.add(key + " = " + value(value));
          }
        });
    return lines;
  }

  private List<String> silver() {
    List<String> lines =
        new ArrayList<>(
            List.of(
                "from = bronze." + table,
                "",
                "# Inferred from " + MessageText.count(sample.records()) + " records.",
                "schema = ["));
    for (SampleSchema.Field column : columns) {
      if (!column.remark().isEmpty()) {
        lines.add("  # " + column.remark().replaceAll("\\R", " "));
      }
      lines.add(
          "  "
              + ConfigUtil.quoteString(
                  InferredField.identifier(column.name()) + " " + column.type()));
    }
    lines.add("]");
    InferredParseOptions parseOptions = sample.parseOptions();
    parseOptions
        .dateOrder()
        .ifPresent(order -> lines.add("date-order = " + MessageText.kebab(order)));
    parseOptions
        .epochUnit()
        .ifPresent(unit -> lines.add("epoch-unit = " + MessageText.kebab(unit)));
    if (!parseOptions.nullValues().isEmpty()) {
      lines.add(
          "null-values = "
              + parseOptions.nullValues().stream().map(ConfigUtil::quoteString).toList());
    }
    lines.add("");
    lines.add(
        suggested
            .eventTime()
            .map(time -> "event-time = " + value(time.name()))
            .orElse("# event-time = a TIMESTAMP column, for windows in gold"));
    lines.add("");
    lines.addAll(dedupe());
    lines.add("");
    lines.add("# A record that breaks a rule goes to quarantine too.");
    lines.add(
        "# rules { complete { type = not-null, columns = ["
            + value(columns.get(0).name())
            + "] } }");
    return lines;
  }

  private List<String> dedupe() {
    Optional<SampleSchema.Field> key = suggested.key();
    if (key.isEmpty()) {
      return List.of(
          "# No column of the sample is a unique id. To drop repeats, name those that identify a record.",
          "# dedupe { key = [...] }");
    }
    String setting = "dedupe { key = [" + value(key.get().name()) + "] }";
    return suggested.isCertainKey(key.get())
        ? List.of("# Of records with one key, the first is kept.", setting)
        : List.of(
            "# This column is unique in the sample. If it identifies a record, drop repeats by it.",
            "# " + setting);
  }

  private List<String> gold() {
    List<String> lines = new ArrayList<>(List.of("from = silver." + table));
    suggested
        .eventTime()
        .ifPresent(time -> lines.add("window { type = tumbling, duration = \"1 day\" }"));
    List<String> groups = suggested.groups().stream().map(group -> value(group.name())).toList();
    lines.add(groups.isEmpty() ? "# group-by = [...]" : "group-by = " + groups);
    List<String> aggregates = new ArrayList<>(List.of("count(*) AS records"));
    suggested
        .measure()
        .map(SampleSchema.Field::name)
        .ifPresent(
            name ->
                aggregates.add(
                    "sum("
                        + InferredField.identifier(name)
                        + ") AS "
                        + InferredField.identifier("sum_" + name)));
    lines.add("aggregates = " + aggregates.stream().map(ConfigUtil::quoteString).toList());
    return lines;
  }

  private static String block(List<String> lines, int indent) {
    return lines.stream()
        .map(line -> (" ".repeat(indent) + line).stripTrailing() + "\n")
        .collect(Collectors.joining());
  }

  private static String value(String text) {
    return text.matches("(?!null)[a-zA-Z_][\\w-]*") ? text : ConfigUtil.quoteString(text);
  }

  private static String tableName(String fileName) {
    String name =
        Normalizer.normalize(fileName.replaceFirst("\\..*", ""), Normalizer.Form.NFD)
            .replaceAll("\\p{M}", "")
            .toLowerCase(Locale.ROOT)
            .replaceAll("[^a-z0-9]+", "_")
            .replaceAll("^[_\\d]+|(_\\d+)*_?$", "");
    return name.isEmpty() || name.startsWith("null") ? "records" : name;
  }
}
