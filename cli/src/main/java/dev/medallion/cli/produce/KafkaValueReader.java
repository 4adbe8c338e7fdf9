package dev.medallion.cli.produce;

import com.fasterxml.jackson.core.io.JsonStringEncoder;
import com.fasterxml.jackson.core.util.ByteArrayBuilder;
import dev.medallion.formats.internal.text.CsvFile;
import dev.medallion.formats.internal.text.CsvRow;
import dev.medallion.formats.internal.text.RecordReader;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextRecord;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.internal.MessageText;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Turns a file into the values of Kafka records. */
public final class KafkaValueReader {
  private static final int MOST_WARNINGS = 5;

  private final TextFile file;
  private final Consumer<String> warnings;
  private final @Nullable CsvFile table;
  private final ByteArrayBuilder json = new ByteArrayBuilder();
  private long malformed;

  public KafkaValueReader(TextFile file, Consumer<String> warnings) {
    this.file = file;
    this.warnings = warnings;
    this.table =
        List.of("csv", "tsv").contains(TextFile.extension(file.name()))
            ? file.csv(List.of())
            : null;
  }

  /**
   * Hands over every record in order. A malformed one goes as it is, for quarantine to account for.
   */
  public void forEach(Consumer<TextRecord> target) {
    if (table == null) {
      try (RecordReader<TextRecord> records = file.json().records()) {
        records.forEachRemaining(record -> target.accept(noted(record)));
      }
    } else {
      // A record cannot say which mark it has, and 1.234 in it would be read as a little over one.
      String mark = table.decimalMark().orElse(".");
      if (mark.equals(",")) {
        warnings.accept(
            file.name()
                + " has decimal commas. Set decimal-separator = \",\" where the topic is decoded.");
      } else if (mark.charAt(0) == ParseOptions.EITHER_MARK) {
        warnings.accept(
            file.name()
                + " does not show its decimal mark. If 1.200 in it is twelve hundred, set decimal-separator = \",\" where the topic is decoded.");
      }
      List<byte[]> keys =
          table.columns().stream()
              .map(name -> JsonStringEncoder.getInstance().quoteAsUTF8(name))
              .toList();
      try (RecordReader<CsvRow> rows = table.rows()) {
        rows.forEachRemaining(
            row ->
                target.accept(
                    row.record().problem() == null ? toJson(row, keys) : noted(row.record())));
      }
    }
    if (malformed > MOST_WARNINGS) {
      warnings.accept(MessageText.count(malformed) + " records in all were malformed.");
    }
  }

  private TextRecord noted(TextRecord record) {
    if (record.problem() != null && ++malformed <= MOST_WARNINGS) {
      warnings.accept(
          file.name()
              + ", "
              + record.place()
              + ", is sent as it stands, though malformed: "
              + record.problem());
    }
    return record;
  }

  private TextRecord toJson(CsvRow row, List<byte[]> keys) {
    json.reset();
    for (int index = 0; index < keys.size(); index++) {
      json.write(index == 0 ? '{' : ',');
      quoted(keys.get(index));
      json.write(':');
      byte[] cell = row.cell(index);
      if (cell == null || cell.length == 0) {
        json.appendFourBytes('n' << 24 | 'u' << 16 | 'l' << 8 | 'l');
      } else {
        quoted(
            needsEscapes(cell)
                ? JsonStringEncoder.getInstance().quoteAsUTF8(row.text(index))
                : cell);
      }
    }
    json.write('}');
    return new TextRecord(row.record().offset(), row.record().line(), json.toByteArray(), null);
  }

  private void quoted(byte[] text) {
    json.write('"');
    json.write(text);
    json.write('"');
  }

  private static boolean needsEscapes(byte[] cell) {
    for (byte each : cell) {
      if ((each >= 0 && each < ' ') || each == '"' || each == '\\') {
        return true;
      }
    }
    return false;
  }
}
