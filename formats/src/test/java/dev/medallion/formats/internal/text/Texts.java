package dev.medallion.formats.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.framework.config.Settings;
import java.io.ByteArrayInputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Files held in memory, and what is read from them as lines that are easy to compare. */
final class Texts {
  private Texts() {}

  static TextFile file(String text, String options) {
    return file(text.getBytes(UTF_8), options);
  }

  static TextFile file(byte[] bytes, String options) {
    return new TextFile(
        "sample",
        offset -> new ByteArrayInputStream(bytes, (int) offset, bytes.length),
        TextOptions.of(Settings.parse(options)));
  }

  /** The header and then each row, with {@code |} between cells and {@code !} before a problem. */
  static List<String> table(TextFile file, String... expected) {
    CsvFile csv = file.csv(List.of(expected));
    List<String> lines = new ArrayList<>(List.of(String.join("|", csv.columns())));
    lines.addAll(rows(csv, 0, Long.MAX_VALUE));
    return lines;
  }

  static List<String> rows(CsvFile csv, long from, long to) {
    List<String> lines = new ArrayList<>();
    try (RecordReader<CsvRow> rows = csv.rows(from, to)) {
      rows.forEachRemaining(
          row ->
              lines.add(
                  row.record().problem() != null
                      ? show(row.record())
                      : IntStream.range(0, csv.columns().size())
                          .mapToObj(index -> row.cell(index) == null ? "null" : row.text(index))
                          .collect(Collectors.joining("|"))));
    }
    return lines;
  }

  static List<String> records(TextFile file) {
    return records(file.json(), 0, Long.MAX_VALUE);
  }

  static List<String> records(JsonFile json, long from, long to) {
    List<String> lines = new ArrayList<>();
    try (RecordReader<TextRecord> records = json.records(from, to)) {
      records.forEachRemaining(record -> lines.add(show(record)));
    }
    return lines;
  }

  private static String show(TextRecord record) {
    return (record.problem() == null ? "" : "!") + new String(record.bytes(), UTF_8);
  }
}
