package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.json.JsonReaderFactory;
import dev.medallion.formats.internal.json.StrictJson;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.FieldNameMatcher;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.record.RecordDecoder;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.formats.internal.values.Utf8Validator;
import dev.medallion.formats.internal.values.ValueConversionException;
import dev.medallion.internal.MessageText;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.OptionalInt;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Reads a record that is one row of CSV, with a field for each column in the schema's order. */
public final class CsvDecoder implements RecordDecoder {
  private static final char QUOTE = '"';

  private final StructField[] columns;
  private final List<JsonReaderFactory.FromText> readers;
  private final String delimiter;
  private final RecordLimits limits;
  private final OptionalInt declared;
  private final FieldNameMatcher names;

  public CsvDecoder(StructType schema, String delimiter, ParseOptions options) {
    this(schema, OptionalInt.empty(), delimiter, options);
  }

  /**
   * @param declared if present, a record has this many fields by position, and any further ones as
   *     {@code column_N}
   */
  public CsvDecoder(
      StructType schema, OptionalInt declared, String delimiter, ParseOptions options) {
    this.declared = declared;
    this.names = new FieldNameMatcher(schema);
    JsonReaderFactory values = new JsonReaderFactory(options);
    this.columns = schema.fields();
    this.readers =
        Arrays.stream(columns).map(column -> values.fromText(column.dataType())).toList();
    this.delimiter = delimiter;
    this.limits = options.limits();
  }

  @Override
  public void decode(Object input, @Nullable Object[] row, DecodeReport report) {
    List<@Nullable String> fields = split(line((byte[]) input));
    int width = declared.orElse(columns.length);
    if (fields.size() < width || (fields.size() > width && declared.isEmpty())) {
      throw new MalformedRecordException(
          "The record has "
              + MessageText.count(fields.size(), "field")
              + " with delimiter = "
              + StrictJson.quote(delimiter)
              + ", and the schema has "
              + MessageText.count(width, "column")
              + ".");
    }
    report.enter();
    for (int index = 0; index < fields.size(); index++) {
      String name = index < width ? columns[index].name() : "column_" + (index + 1);
      int ordinal = index < width ? index : names.match(name).ordinal();
      String field = fields.get(index);
      report.at(name);
      if (index >= width && ordinal < width) {
        report.passOn(field);
        continue;
      }
      try {
        row[ordinal] = field == null ? null : readers.get(ordinal).read(field, report);
      } catch (ValueConversionException e) {
        report.reject(e);
      }
    }
    report.leave();
  }

  private String line(byte[] record) {
    limits.checkSize(record);
    if (!Utf8Validator.isValid(record, 0, record.length)) {
      throw new MalformedRecordException("The record is not valid UTF-8.");
    }
    int start = Utf8Validator.bomLength(record);
    int end = record.length;
    while (end > start && (record[end - 1] == '\n' || record[end - 1] == '\r')) {
      end--;
    }
    return new String(record, start, end - start, StandardCharsets.UTF_8);
  }

  /** By RFC 4180, and strictly: the CSV libraries at hand accept an unclosed quote silently. */
  private List<@Nullable String> split(String line) {
    List<@Nullable String> fields = new ArrayList<>(columns.length);
    for (int at = 0; at <= line.length(); at += delimiter.length()) {
      at =
          at < line.length() && line.charAt(at) == QUOTE
              ? quoted(line, at, fields)
              : bare(line, at, fields);
    }
    return fields;
  }

  private int bare(String line, int start, List<@Nullable String> fields) {
    int next = line.indexOf(delimiter, start);
    String field = line.substring(start, next < 0 ? line.length() : next);
    if (field.indexOf('\n') >= 0 || field.indexOf('\r') >= 0) {
      throw new MalformedRecordException("The record holds more than one line of CSV.");
    }
    fields.add(field.isEmpty() ? null : field);
    return start + field.length();
  }

  private int quoted(String line, int start, List<@Nullable String> fields) {
    int close = line.indexOf(QUOTE, start + 1);
    while (close >= 0 && line.startsWith("\"\"", close)) {
      close = line.indexOf(QUOTE, close + 2);
    }
    if (close < 0 || (close + 1 < line.length() && !line.startsWith(delimiter, close + 1))) {
      throw new MalformedRecordException(
          "Field "
              + (fields.size() + 1)
              + " of the CSV record "
              + (close < 0
                  ? "opens a quote and never closes it."
                  : "goes on after its closing quote."));
    }
    fields.add(line.substring(start + 1, close).replace("\"\"", "\""));
    return close + 1;
  }
}
