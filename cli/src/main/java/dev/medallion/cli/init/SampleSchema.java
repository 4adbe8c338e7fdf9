package dev.medallion.cli.init;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.json.JsonMapper;
import dev.medallion.formats.internal.text.CsvFile;
import dev.medallion.formats.internal.text.CsvRow;
import dev.medallion.formats.internal.text.RecordReader;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextRecord;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.MessageText;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** What the records of a CSV or JSON file show about their columns. */
final class SampleSchema {
  private static final long MOST_RECORDS = 200_000;
  private static final int MOST_COLUMNS = 2_000;
  private static final ObjectMapper JSON =
      JsonMapper.builder()
          .enable(
              DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS,
              DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
          .build();

  /**
   * One column of the schema.
   *
   * @param remark what the user should know of its type; empty for nothing
   */
  record Field(String name, String type, ColumnProfile values, String remark) {}

  private final TextFile file;
  private final String format;
  private final Map<String, InferredField> fields = new LinkedHashMap<>();
  private long records;
  private long malformed;
  private String firstProblem = "";
  private boolean whole = true;

  private SampleSchema(TextFile file, String format) {
    this.file = file;
    this.format = format;
  }

  static SampleSchema of(TextFile file) {
    String extension = TextFile.extension(file.name());
    if (extension.matches("parquet|orc|avro|xlsx?|ods")) {
      throw new MedallionException(
          "A sample is a CSV or JSON file, and " + file.name() + " is neither.");
    }
    boolean isJson =
        extension.matches("json|jsonl|ndjson")
            || (!extension.matches("csv|tsv") && file.looksLikeJson());
    SampleSchema sample = new SampleSchema(file, isJson ? "json" : "csv");
    if (isJson) {
      sample.readJson();
    } else {
      sample.readCsv();
    }
    if (sample.records == 0 || sample.fields.isEmpty()) {
      throw new MedallionException(
          (file.name() + " has no record to learn the columns from. " + sample.firstProblem)
              .strip());
    } else if (sample.fields.size() > MOST_COLUMNS) {
      throw new MedallionException(
          file.name()
              + " has over "
              + MessageText.count(MOST_COLUMNS)
              + " fields. Are its keys data? A record is an object with one field for each column.");
    }
    return sample;
  }

  String format() {
    return format;
  }

  long records() {
    return records;
  }

  /** Whether every record was looked at. */
  boolean isWhole() {
    return whole;
  }

  InferredParseOptions parseOptions() {
    return InferredParseOptions.of(
        fields.values().stream().flatMap(InferredField::profiles).toList());
  }

  List<Field> columns() {
    InferredParseOptions parseOptions = parseOptions();
    List<Field> columns = new ArrayList<>();
    fields.forEach(
        (name, field) ->
            columns.add(
                new Field(
                    plainName(name),
                    field.type(parseOptions),
                    field.values(),
                    field.values().remark(parseOptions))));
    return columns;
  }

  /** What the user should hear of. */
  List<String> remarks() {
    List<String> remarks = new ArrayList<>();
    if (malformed > 0) {
      remarks.add(
          MessageText.count(malformed)
              + " of the sample's records cannot be read, and will go to quarantine. "
              + firstProblem);
    }
    if (!whole) {
      remarks.add("The schema comes from the first " + MessageText.count(records) + " records.");
    }
    columns().stream()
        .filter(column -> !column.remark().isEmpty())
        .forEach(column -> remarks.add(column.name() + ": " + column.remark()));
    return remarks;
  }

  private void readCsv() {
    CsvFile table = file.csv(List.of());
    Character mark = table.decimalMark().map(text -> text.charAt(0)).orElse(null);
    List<InferredField> columns =
        table.columns().stream()
            .map(name -> fields.computeIfAbsent(name, key -> new InferredField(key, mark)))
            .toList();
    try (RecordReader<CsvRow> rows = table.rows()) {
      while (hasMore(rows)) {
        CsvRow row = Objects.requireNonNull(rows.next());
        if (row.record().problem() == null) {
          records++;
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
      while (hasMore(reader) && fields.size() <= MOST_COLUMNS) {
        TextRecord record = Objects.requireNonNull(reader.next());
        JsonNode object = record.problem() == null ? parse(record) : null;
        if (object != null && object.isObject()) {
          records++;
          InferredField.addFields(object, fields);
        } else {
          reject(record, Objects.requireNonNullElse(record.problem(), "it is not a JSON object."));
        }
      }
    }
  }

  private static @Nullable JsonNode parse(TextRecord record) {
    try {
      return JSON.readTree(record.bytes());
    } catch (IOException e) {
      return null;
    }
  }

  private boolean hasMore(RecordReader<?> reader) {
    whole = !reader.hasNext();
    return !whole && records + malformed < MOST_RECORDS;
  }

  private void reject(TextRecord record, String problem) {
    if (malformed++ == 0) {
      firstProblem = "At " + record.place() + ", " + problem;
    }
  }

  /** A name that needs no quotes, where silver will still know which field it means. */
  private String plainName(String name) {
    String plain =
        name.toLowerCase(Locale.ROOT).replaceAll("[^\\p{L}\\p{N}]+", "_").replaceAll("^_|_$", "");
    boolean rivalled =
        fields.keySet().stream()
                .filter(
                    other ->
                        other
                            .replaceAll("[^\\p{L}\\p{N}]", "")
                            .equalsIgnoreCase(plain.replace("_", "")))
                .count()
            != 1;
    boolean keeps = name.matches("[a-zA-Z]\\w*") || (name.startsWith("_") && format.equals("csv"));
    return keeps || rivalled || plain.isEmpty() ? name : plain;
  }
}
