package dev.medallion.cli.init;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.formats.internal.text.CsvFile;
import dev.medallion.formats.internal.text.CsvRow;
import dev.medallion.formats.internal.text.RecordReader;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextOptions;
import dev.medallion.formats.internal.text.TextRecord;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.MessageText;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;

/** Drafts a pipeline from the first records of a CSV or JSON file. */
final class FileDraft {
  /** The folder, beside the pipeline's file, that bronze reads. */
  static final String INPUT = "input";

  private static final long MOST_RECORDS = 200_000;

  private final TextFile file;
  private final boolean isJson;
  private final SampleSchema sample;
  private long malformed;
  private String firstProblem = "";
  private boolean whole = true;

  FileDraft(TextFile file) {
    String extension = TextFile.extension(file.name());
    if (extension.matches("parquet|orc|avro|xlsx?|ods")) {
      throw new MedallionException(
          "A sample is a CSV or JSON file, and " + file.name() + " is neither.");
    }
    this.file = file;
    this.isJson =
        extension.matches("json|jsonl|ndjson")
            || (!extension.matches("csv|tsv") && file.looksLikeJson());
    this.sample =
        new SampleSchema(isJson ? SampleSchema.Origin.JSON_FILE : SampleSchema.Origin.CSV_FILE);
  }

  /**
   * @param fileName that of the sample's copy, which names the tables
   * @param flags what the user said about the sample, by the source's keys
   */
  PipelineTemplate draft(String fileName, Map<String, String> flags) {
    if (isJson) {
      readJson();
    } else {
      readCsv();
    }
    sample.requireColumns(file.name(), firstProblem);
    // Files are often named after their day.
    String name =
        TableDraft.nameFor(
            fileName.replaceFirst("\\..*", "").replaceAll("^\\P{L}+|[^\\p{L}\\d]\\P{L}*$", ""));
    ColumnSuggestions suggested = new ColumnSuggestions(sample, name);
    String records = MessageText.count(sample.records(), "record");
    ConfLines silver =
        new ConfLines()
            .paragraph("Inferred from " + records + ".")
            .add(sample.lines())
            .add(suggested.eventTime())
            .add(whole ? suggested.dedupe() : suggested.dedupeAdvice())
            .add(suggested.ruleAdvice());
    return new PipelineTemplate(
        name,
        new ConfLines(),
        List.of(new TableDraft(name, source(flags), silver, suggested)),
        MessageText.count(suggested.columns().size(), "column") + " from " + records,
        remarks());
  }

  private ConfLines source(Map<String, String> flags) {
    ConfLines lines =
        new ConfLines()
            .comment("Each new file in the folder is read once.")
            .set("type", "file")
            .set("path", INPUT)
            .set("format", isJson ? "json" : "csv");
    flags.forEach(
        (key, value) -> {
          if (!isJson || key.equals(TextOptions.ENCODING.key())) {
            lines.set(key, value);
          }
        });
    return lines;
  }

  private List<String> remarks() {
    List<String> remarks = new ArrayList<>();
    if (malformed > 0) {
      remarks.add(
          MessageText.count(malformed)
              + " of the sample's records cannot be read, and will go to quarantine. "
              + firstProblem);
    }
    if (!whole) {
      remarks.add(
          "The schema comes from the first " + MessageText.count(sample.records()) + " records.");
    }
    remarks.addAll(sample.remarks());
    return remarks;
  }

  private void readCsv() {
    CsvFile table = file.csv(List.of());
    Character mark = table.decimalMark().map(text -> text.charAt(0)).orElse(null);
    List<InferredField> columns =
        table.columns().stream().map(name -> sample.field(name, mark)).toList();
    try (RecordReader<CsvRow> rows = table.rows()) {
      while (hasMore(rows)) {
        CsvRow row = Objects.requireNonNull(rows.next());
        if (row.record().problem() == null) {
          sample.count();
          IntStream.range(0, columns.size())
              .forEach(index -> columns.get(index).values().add(row.text(index)));
        } else {
          reject(row.record(), row.record().problem());
        }
      }
    }
  }

  private void readJson() {
    try (RecordReader<TextRecord> reader = file.json().records()) {
      while (hasMore(reader)) {
        TextRecord record = Objects.requireNonNull(reader.next());
        JsonNode object = record.problem() == null ? SampleSchema.parse(record.bytes()) : null;
        if (object != null && object.isObject()) {
          sample.add(object);
        } else {
          reject(record, Objects.requireNonNullElse(record.problem(), "it is not a JSON object."));
        }
      }
    }
  }

  private boolean hasMore(RecordReader<?> reader) {
    whole = !reader.hasNext();
    return !whole && sample.records() + malformed < MOST_RECORDS;
  }

  private void reject(TextRecord record, String problem) {
    if (malformed++ == 0) {
      firstProblem = "At " + record.place() + ", " + problem;
    }
  }
}
