package dev.medallion.formats.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.internal.MessageText;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A file of rows and named columns. */
public final class CsvFile {
  /** This many consecutive well-formed rows are taken to lie outside any quoted cell. */
  private static final int RESYNC_ROWS = 16;

  private final TextFile file;
  private final CsvLayout layout;
  private final byte[] firstName;

  CsvFile(TextFile file, CsvLayout layout) {
    this.file = file;
    this.layout = layout;
    this.firstName = layout.header().stream().findFirst().orElse("").getBytes(UTF_8);
  }

  /** The names of the columns: trimmed, never empty, and distinct. A file without text has none. */
  public List<String> columns() {
    return layout.columns();
  }

  /**
   * A comma or a point, where the file's first numbers show which of them marks decimals; a
   * question mark where they do not and its delimiter is a semicolon.
   */
  public Optional<String> decimalMark() {
    return Optional.ofNullable(layout.decimalMark());
  }

  /** Whether {@link #rows(long, long)} can start anywhere. */
  public boolean isSplittable() {
    return file.isSeekable();
  }

  public RecordReader<CsvRow> rows() {
    return rows(0, Long.MAX_VALUE);
  }

  /**
   * The rows of one part of the file. Parts that adjoin give each row exactly once, or one of them
   * fails: where a part begins is inferred, since a line end may lie inside quotes, and the reader
   * of the part before it proves that a row ends there.
   */
  public RecordReader<CsvRow> rows(long from, long to) {
    long start = file.attempt(() -> boundary(from));
    long end = file.attempt(() -> boundary(to));
    ByteCursor cursor = file.open(start == Long.MAX_VALUE ? 0 : start);
    CsvScanner scanner = scanner(cursor);
    return new RecordReader<>(
        file, cursor, () -> start == end ? null : next(scanner, cursor, start, end));
  }

  private @Nullable CsvRow next(CsvScanner scanner, ByteCursor cursor, long start, long end)
      throws IOException {
    cursor.skipTo(layout.start());
    while (true) {
      cursor.skipGaps();
      if (cursor.offset() > end || start > end) {
        throw file.rejection(
            "a quoted cell near byte "
                + end
                + " holds text that looks like rows, so the file cannot be read in parts. Set split = false.");
      }
      CsvRow row = cursor.offset() == end ? null : scanner.next();
      if (row == null) {
        return null;
      } else if (row.record().offset() == layout.start() && !layout.header().isEmpty()) {
        continue;
      } else if (row.record().problem() != null) {
        return row;
      } else if (row.usedSize() > 0 && !repeatsHeader(row)) {
        return fits(row) ? row : new CsvRow(row.record().rejected(widthMismatch(row)), List.of());
      }
    }
  }

  /** Where the first run of well-formed rows after {@code offset} begins. */
  private long boundary(long offset) throws IOException {
    if (offset == Long.MAX_VALUE || offset <= layout.start()) {
      return offset == Long.MAX_VALUE ? offset : 0;
    }
    try (ByteCursor cursor = file.open(offset)) {
      cursor.skipToLineEnd();
      CsvScanner scanner = scanner(cursor);
      long start = Long.MAX_VALUE;
      int run = 0;
      for (CsvRow row = scanner.next(); row != null; row = scanner.next()) {
        if (row.record().problem() == null && fits(row)) {

          // The first row may be the tail of a cell, with as many delimiters by chance.
          start = run == 1 ? row.record().offset() : start;
          if (++run == RESYNC_ROWS) {
            return start;
          }
        } else if (row.record().problem() != null || row.usedSize() > 0) {
          run = 0;
        }
      }
      return Long.MAX_VALUE;
    }
  }

  private CsvScanner scanner(ByteCursor cursor) {
    return new CsvScanner(cursor, layout.dialect(), file.encoding());
  }

  private boolean fits(CsvRow row) {
    int columns = layout.columns().size();
    return row.size() == columns
        || (row.size() > columns && row.size() <= layout.widest() && row.usedSize() <= columns);
  }

  /** Files that were joined end to end have it several times. In one column it could be a value. */
  private boolean repeatsHeader(CsvRow row) {
    return layout.header().size() > 1
        && Arrays.equals(row.cell(0), firstName)
        && row.texts().equals(layout.header());
  }

  private String widthMismatch(CsvRow row) {
    int columns = layout.columns().size();
    return "the row has "
        + MessageText.count(row.size(), "cell")
        + ", and the file has "
        + MessageText.count(columns, "column")
        + "."
        + (row.size() > columns ? " A cell that holds the delimiter needs quotes." : "");
  }
}
