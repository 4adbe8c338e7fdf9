package dev.medallion.formats.internal.text;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Cuts text into JSON values by counting brackets. An array at the top gives its elements. */
final class JsonValueSplitter {
  private final ByteCursor cursor;
  private boolean inArray;

  JsonValueSplitter(ByteCursor cursor) {
    this.cursor = cursor;
  }

  @Nullable TextRecord next() throws IOException {
    while (true) {
      cursor.skipGaps();
      int next = cursor.at(0);
      if (next == ByteCursor.END) {
        return inArray ? unclosed() : null;
      } else if (next == (inArray ? ']' : '[')) {
        inArray = !inArray;
      } else if (next != ' ' && next != '\t' && next != ',') {
        return value();
      }
      cursor.advance(1);
    }
  }

  private TextRecord unclosed() {
    inArray = false;
    return new TextRecord(
        cursor.offset(),
        cursor.line(),
        new byte[0],
        "the file ends before its array does. Was it cut short?");
  }

  private TextRecord value() throws IOException {
    long offset = cursor.offset();
    long line = cursor.line();
    byte[] kept = null;
    Nesting nesting = new Nesting();
    int length = 0;
    while (true) {
      int next = cursor.at(length);
      if (next == ByteCursor.TOO_FAR) {
        kept = kept == null ? cursor.copy(0, Math.min(length, ByteCursor.KEPT_BYTES)) : kept;
        cursor.advance(length);
        length = 0;
      } else if (next == ByteCursor.END || nesting.endsBefore(next)) {
        break;
      } else {
        length++;
      }
    }
    // A value that is cut short says so itself.
    inArray &= nesting.depth == 0;
    TextRecord record =
        kept == null
            ? new TextRecord(offset, line, cursor.copy(0, length), null)
            : new TextRecord(offset, line, kept, cursor.tooLarge());
    cursor.advance(length);
    return record;
  }

  private static final class Nesting {
    private int depth;
    private boolean begun;
    private boolean closed;
    private boolean inString;
    private boolean escaped;

    /** Takes the next byte, unless the value ends before it. */
    boolean endsBefore(int next) {
      if (inString && !ByteCursor.endsLine(next)) {
        inString = escaped || next != '"';
        escaped = !escaped && next == '\\';
        return false;
      }
      // No string holds a line end, so a missing quote spoils no more than its line.
      inString = next == '"';
      escaped = false;
      if (closed
          || (begun && depth == 0 && (next == ',' || next == ']' || ByteCursor.endsLine(next)))) {
        return true;
      }
      begun = true;
      if (next == '{' || next == '[') {
        depth++;
      } else if ((next == '}' || next == ']') && depth > 0) {
        closed = --depth == 0;
      }
      return false;
    }
  }
}
