package dev.medallion.formats.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import java.io.IOException;
import org.apache.commons.io.function.IOSupplier;
import org.jspecify.annotations.Nullable;

/** Finds where a file's JSON records begin and end. The decoder validates them. */
public final class JsonFile {
  private enum Form {
    /** One record a line, so a broken one harms no other. */
    LINES,
    /** The elements of an array. */
    ARRAY,
    /** One value after another, over as many lines as they like. */
    VALUES
  }

  private final TextFile file;
  private final Form form;

  JsonFile(TextFile file) {
    this.file = file;
    this.form = file.attempt(() -> formOf(file));
  }

  /** Whether {@link #records(long, long)} can start anywhere. */
  public boolean isSplittable() {
    return form == Form.LINES && file.isSeekable();
  }

  public RecordReader<TextRecord> records() {
    return records(0, Long.MAX_VALUE);
  }

  /** The records of one part of the file. Parts that adjoin give each record exactly once. */
  public RecordReader<TextRecord> records(long from, long to) {
    ByteCursor cursor = file.open(Math.max(0, from - 1));
    if (from > 0) {
      file.attempt(
          () -> {
            cursor.skipToLineEnd();
            return cursor;
          });
    }
    IOSupplier<@Nullable TextRecord> scanner =
        form == Form.LINES ? () -> nextLine(cursor, to) : new JsonValueSplitter(cursor)::next;
    return new RecordReader<>(file, cursor, () -> inUtf8(scanner.get()));
  }

  private @Nullable TextRecord inUtf8(@Nullable TextRecord record) {
    if (record == null || record.problem() != null) {
      return record;
    }
    byte[] text = file.encoding().toUtf8(record.bytes());
    return text == null
        ? record.rejected(file.encoding().rejection(record.bytes()))
        : new TextRecord(record.offset(), record.line(), text, null);
  }

  private static @Nullable TextRecord nextLine(ByteCursor cursor, long to) throws IOException {
    while (true) {
      while (cursor.at(0) == '\n' || cursor.at(0) == '\r') {
        cursor.advance(1);
      }
      if (cursor.offset() >= to || cursor.at(0) == ByteCursor.END) {
        return null;
      }
      if (cursor.at(0) == 0xef && cursor.at(1) == 0xbb && cursor.at(2) == 0xbf) {
        cursor.advance(3);
      }
      int length = cursor.lineLength();
      boolean tooLarge = cursor.at(length) == ByteCursor.TOO_FAR;
      TextRecord record =
          new TextRecord(
              cursor.offset(),
              cursor.line(),
              cursor.copy(0, tooLarge ? Math.min(length, ByteCursor.KEPT_BYTES) : length),
              tooLarge ? cursor.tooLarge() : null);
      cursor.advance(length);
      cursor.skipToLineEnd();
      if (tooLarge || !isBlank(record.bytes())) {
        return record;
      }
    }
  }

  private static boolean isBlank(byte[] line) {
    for (byte each : line) {
      if (each != ' ' && each != '\t' && each != 0x1a) {
        return false;
      }
    }
    return true;
  }

  private static Form formOf(TextFile file) throws IOException {
    ByteCursor cursor = file.sample();
    TextRecord first = nextLine(cursor, Long.MAX_VALUE);
    TextRecord second = nextLine(cursor, Long.MAX_VALUE);
    String line = first == null ? "" : textOf(first);
    String next = second == null ? "" : textOf(second);
    if (line.startsWith("[")) {
      // A first line of a log may be an array, or only look like one.
      boolean closed = line.endsWith("]") || !line.matches("(?s)\\[\\s*([{\\[\"].*)?");
      return closed && second != null && !next.startsWith("[") ? Form.LINES : Form.ARRAY;
    }
    TextRecord value = new JsonValueSplitter(file.sample()).next();
    boolean spansLines = value != null && textOf(value).lines().count() > 1 && isValid(value);
    return line.startsWith("{") && (spansLines || (line.equals("{") && next.startsWith("\"")))
        ? Form.VALUES
        : Form.LINES;
  }

  private static String textOf(TextRecord record) {
    return new String(record.bytes(), UTF_8).strip();
  }

  private static boolean isValid(TextRecord value) throws IOException {
    try (JsonParser parser = new JsonFactory().createParser(textOf(value))) {
      parser.nextToken();
      parser.skipChildren();
      return true;
    } catch (JsonProcessingException e) {
      return false;
    }
  }
}
