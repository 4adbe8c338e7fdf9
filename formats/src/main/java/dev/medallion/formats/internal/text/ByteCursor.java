package dev.medallion.formats.internal.text;

import dev.medallion.internal.MessageText;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.util.Arrays;

/**
 * A place in a stream of bytes, from which a scanner looks ahead as far as one record may reach.
 */
final class ByteCursor implements Closeable {
  static final int END = -1;
  static final int TOO_FAR = -2;

  /** What is kept of a record that is too large. */
  static final int KEPT_BYTES = 1024;

  private static final int FIRST_CAPACITY = 1 << 16;

  private final InputStream in;
  private final int limit;
  private final boolean fromStart;
  private byte[] buffer = new byte[FIRST_CAPACITY];
  private int start;
  private int end;
  private int visible;
  private long offset;
  private long line = 1;
  private boolean afterReturn;

  /**
   * @param offset where {@code in} stands in its file
   * @param limit the most bytes of a record
   */
  ByteCursor(InputStream in, long offset, int limit) {
    this.in = in;
    this.offset = offset;
    this.limit = limit;
    this.fromStart = offset == 0;
  }

  long offset() {
    return offset;
  }

  /** The line, from 1; 0 in a part of a file, where it cannot be known. */
  long line() {
    return fromStart ? line : 0;
  }

  /** The byte that far ahead, or {@link #END}, or {@link #TOO_FAR}. */
  int at(int ahead) throws IOException {
    return ahead < visible ? buffer[start + ahead] & 0xff : fetch(ahead);
  }

  byte[] copy(int from, int to) {
    return Arrays.copyOfRange(buffer, start + from, start + to);
  }

  /** Moves over bytes that have been looked at. */
  void advance(int count) {
    for (int index = start; fromStart && index < start + count; index++) {
      byte each = buffer[index];
      if (each == '\r' || (each == '\n' && !afterReturn)) {
        line++;
      }
      afterReturn = each == '\r';
    }
    start += count;
    offset += count;
    visible = Math.min(end - start, limit + 1);
  }

  /** How far it is to the end of the line, or to the limit if that comes first. */
  int lineLength() throws IOException {
    return find(0, '\n');
  }

  /**
   * The same from a place ahead, stopping at an ASCII sign too. Most bytes pass through this loop.
   */
  int find(int from, int sign) throws IOException {
    int ahead = from;
    while (at(ahead) >= 0) {
      byte[] bytes = buffer;
      int stop = start + visible;
      for (int index = start + ahead; index < stop; index++) {
        byte each = bytes[index];
        if (each == sign || each == '\n' || each == '\r') {
          return index - start;
        }
      }
      ahead = visible;
    }
    return ahead;
  }

  /** Moves to the end of the line, however far that is. */
  void skipToLineEnd() throws IOException {
    do {
      advance(lineLength());
    } while (!endsLine(at(0)));
  }

  void skipTo(long target) throws IOException {
    while (offset < target && at(0) != END) {
      advance(1);
    }
  }

  /** Moves over line ends, byte-order marks and the end-of-file mark of DOS. */
  void skipGaps() throws IOException {
    while (true) {
      int next = at(0);
      if (next == '\n' || next == '\r' || next == 0x1a) {
        advance(1);
      } else if (next == 0xef && at(1) == 0xbb && at(2) == 0xbf) {
        advance(3);
      } else {
        return;
      }
    }
  }

  String tooLarge() {
    return TextRecord.TOO_LARGE
        + MessageText.count(limit)
        + " bytes. Raise max-record-size if that is meant.";
  }

  static boolean endsLine(int next) {
    return next == '\n' || next == '\r' || next < 0;
  }

  @Override
  public void close() throws IOException {
    in.close();
  }

  private int fetch(int ahead) throws IOException {
    if (ahead > limit) {
      return TOO_FAR;
    }
    while (start + ahead >= end) {
      if (end == buffer.length) {
        byte[] room = start < buffer.length / 2 ? new byte[buffer.length * 2] : buffer;
        System.arraycopy(buffer, start, room, 0, end - start);
        buffer = room;
        end -= start;
        start = 0;
      }
      int count = in.read(buffer, end, buffer.length - end);
      if (count < 0) {
        return END;
      }
      end += count;
      visible = Math.min(end - start, limit + 1);
    }
    return buffer[start + ahead] & 0xff;
  }
}
