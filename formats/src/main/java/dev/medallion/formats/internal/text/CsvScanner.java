package dev.medallion.formats.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Splits text into records and cells. A misplaced quote makes only its own line malformed. */
final class CsvScanner {
  private static final int UNCLOSED = -1;
  private static final int STRAY = -2;

  private final ByteCursor cursor;
  private final CsvDialect dialect;
  private final TextEncoding encoding;
  private final int delimiter;
  private final int quote;
  private final int escape;
  private int width = 8;

  CsvScanner(ByteCursor cursor, CsvDialect dialect, TextEncoding encoding) {
    this.cursor = cursor;
    this.dialect = dialect;
    this.encoding = encoding;
    this.delimiter = dialect.delimiter();
    this.quote = dialect.quote() == 0 ? Integer.MIN_VALUE : dialect.quote();
    this.escape = dialect.escape() == 0 ? quote : dialect.escape();
  }

  /** The next record, which may be malformed or hold only empty cells; null at the end. */
  @Nullable CsvRow next() throws IOException {
    cursor.skipGaps();
    if (cursor.at(0) == ByteCursor.END) {
      return null;
    }
    List<byte @Nullable []> cells = new ArrayList<>(width);
    int length = split(cells);
    if (length < 0 || cursor.at(length) == ByteCursor.TOO_FAR) {
      return malformedLine(length);
    }
    width = cells.size();
    byte[] bytes = cursor.copy(0, length);
    TextRecord record = new TextRecord(cursor.offset(), cursor.line(), bytes, null);
    cursor.advance(length);
    byte[] text = encoding.toUtf8(bytes);
    if (text == null) {
      return new CsvRow(record.rejected(encoding.rejection(bytes)), cells);
    } else if (!Arrays.equals(text, bytes)) {
      cells.replaceAll(
          cell -> cell == null ? null : new String(cell, encoding.charset()).getBytes(UTF_8));
    }
    return new CsvRow(new TextRecord(record.offset(), record.line(), text, null), cells);
  }

  /** Collects the cells, and gives the record's length or why it has none. */
  private int split(List<byte @Nullable []> cells) throws IOException {
    int position = 0;
    while (true) {
      int first = skipSpaces(position);
      position = cursor.at(first) == quote ? quoted(first + 1, cells) : plain(position, cells);
      if (position < 0 || cursor.at(position) != delimiter) {
        return position;
      }
      position++;
    }
  }

  private int plain(int start, List<byte @Nullable []> cells) throws IOException {
    int end = cursor.find(start, delimiter);
    int from = dialect.trims() ? skipSpaces(start) : start;
    int to = end;
    while (dialect.trims() && to > from && isSpace(cursor.at(to - 1))) {
      to--;
    }
    cells.add(to > from ? cursor.copy(from, to) : null);
    return end;
  }

  private int quoted(int start, List<byte @Nullable []> cells) throws IOException {
    int end = start;
    int escapes = 0;
    for (int next = cursor.at(end); ; next = cursor.at(end)) {
      if (next < 0) {
        return UNCLOSED;
      } else if (next == escape && isEscapable(cursor.at(end + 1))) {
        escapes++;
        end += 2;
      } else if (next == quote) {
        break;
      } else {
        end++;
      }
    }
    int after = skipSpaces(end + 1);
    if (cursor.at(after) != delimiter && !ByteCursor.endsLine(cursor.at(after))) {
      return STRAY;
    }
    byte[] cell = escapes == 0 ? cursor.copy(start, end) : unescaped(start, end - start - escapes);
    cells.add(cell.length == 0 && dialect.quotesNulls() ? null : cell);
    return after;
  }

  private byte[] unescaped(int start, int length) throws IOException {
    byte[] cell = new byte[length];
    int position = start;
    for (int index = 0; index < length; index++) {
      position += cursor.at(position) == escape && isEscapable(cursor.at(position + 1)) ? 1 : 0;
      cell[index] = (byte) cursor.at(position++);
    }
    return cell;
  }

  private CsvRow malformedLine(int fault) throws IOException {
    int length = cursor.lineLength();
    String reason;
    if (fault >= 0 || cursor.at(length) == ByteCursor.TOO_FAR) {
      reason = cursor.tooLarge();
      length = Math.min(length, ByteCursor.KEPT_BYTES);
    } else if (fault == UNCLOSED) {
      reason = "a quote is not closed before the end of the file, or within max-record-size.";
    } else {
      reason =
          "a quoted cell has text after its closing quote, or is not closed. Double each quote inside a cell, or set escape or quote.";
    }
    TextRecord record =
        new TextRecord(cursor.offset(), cursor.line(), cursor.copy(0, length), reason);
    cursor.skipToLineEnd();
    return new CsvRow(record, List.of());
  }

  private boolean isEscapable(int next) {
    return next == quote || next == escape;
  }

  private int skipSpaces(int start) throws IOException {
    int position = start;
    while (isSpace(cursor.at(position))) {
      position++;
    }
    return position;
  }

  private boolean isSpace(int next) {
    return (next == ' ' || next == '\t') && next != delimiter;
  }
}
