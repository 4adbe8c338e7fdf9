package dev.medallion.formats.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A record of a CSV file with its cells. Those of a malformed record mean nothing. */
public final class CsvRow {
  private final TextRecord record;
  private final List<byte @Nullable []> cells;

  CsvRow(TextRecord record, List<byte @Nullable []> cells) {
    this.record = record;
    this.cells = cells;
  }

  public TextRecord record() {
    return record;
  }

  /** A cell in UTF-8; null where it is empty. */
  public byte @Nullable [] cell(int index) {
    return index < cells.size() ? cells.get(index) : null;
  }

  /** A cell's text, which is empty for an empty cell. */
  public String text(int index) {
    byte[] cell = cell(index);
    return cell == null ? "" : new String(cell, UTF_8);
  }

  int size() {
    return cells.size();
  }

  /** The cells' texts without the spaces around them, and without the empty ones at the end. */
  List<String> texts() {
    return IntStream.range(0, usedSize())
        .mapToObj(index -> ColumnNames.trimmed(text(index)))
        .toList();
  }

  /** How many cells there are up to the last that holds something. */
  int usedSize() {
    int used = cells.size();
    while (used > 0 && isBlank(cells.get(used - 1))) {
      used--;
    }
    return used;
  }

  private static boolean isBlank(byte @Nullable [] cell) {
    for (int index = 0; cell != null && index < cell.length; index++) {
      if (cell[index] != ' ' && cell[index] != '\t') {
        return false;
      }
    }
    return true;
  }
}
