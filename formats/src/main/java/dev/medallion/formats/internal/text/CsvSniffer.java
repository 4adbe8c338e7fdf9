package dev.medallion.formats.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.lang3.StringUtils;
import org.jspecify.annotations.Nullable;

/**
 * Infers a CSV file's delimiter, header and quoting from its start. Options that the user set are
 * never overridden.
 */
final class CsvSniffer {
  /** In a tie the earlier wins, since names and numbers hold commas more often than the others. */
  private static final List<Character> DELIMITERS = List.of('\t', ';', '|', ',');

  private static final Pattern DECLARATION = Pattern.compile("(?i)\"?sep=([^\\w\"])\"?[,;\t ]*");
  private static final int MAX_ROWS = 400;

  private final TextFile file;
  private final TextOptions options;
  private final List<String> expected;

  CsvSniffer(TextFile file, List<String> expected) {
    this.file = file;
    this.options = file.options();
    this.expected = expected;
  }

  CsvLayout layout() throws IOException {
    CsvSample best = null;
    for (char delimiter : delimiters()) {
      CsvSample sample = sample(delimiter);
      if (sample != null && (best == null || isBetter(sample, best))) {
        best = sample;
      }
    }
    if (best == null) {
      return new CsvLayout(dialect(',', options.quote()), List.of(), List.of(), 0, 0, null);
    }
    CsvRow first = best.header();
    if (first.record().problem() != null) {
      throw file.rejection(first.record().place() + ": " + first.record().problem());
    } else if (new String(first.record().bytes(), UTF_8).indexOf('\0') >= 0) {
      throw file.rejection("it is not text. Save it as CSV, or set format or encoding.");
    }
    return Boolean.FALSE.equals(options.header()) ? withoutHeader(best) : withHeader(best);
  }

  private static boolean isBetter(CsvSample sample, CsvSample best) {
    boolean decisive = Math.max(sample.recognised(), best.recognised()) > 1;
    return decisive && sample.recognised() != best.recognised()
        ? sample.recognised() > best.recognised()
        : sample.fit() >= best.fit() + (best.fit() > 0 ? 0.01 : 0);
  }

  private CsvLayout withHeader(CsvSample sample) {
    CsvRow header = sample.header();
    if (options.header() == null && sample.recognised() == 0 && !CsvSample.isNames(header)) {
      throw file.rejection(
          header.record().place()
              + " looks like data, not like the names of columns: "
              + StringUtils.abbreviate(new String(header.record().bytes(), UTF_8), 80)
              + ". Set header to false if the file has no names, or to true if these are its names, or set skip-lines.");
    }
    // A column without a name counts where it holds something.
    int size =
        sample.body().stream()
            .mapToInt(CsvRow::usedSize)
            .filter(used -> used <= header.size())
            .reduce(header.usedSize(), Math::max);
    List<String> names =
        IntStream.range(0, size)
            .mapToObj(
                index -> ColumnNames.trimmed(header.text(index)).replaceAll("\\s*\\R\\s*", " "))
            .toList();
    CsvDialect read = sample.dialect();
    boolean padded =
        size > 1
            && IntStream.range(1, size)
                .allMatch(
                    index ->
                        header.text(index).startsWith(" ") || header.text(index - 1).endsWith(" "));
    CsvDialect dialect =
        new CsvDialect(
            read.delimiter(),
            read.quote(),
            read.escape(),
            Objects.requireNonNullElse(options.trim(), padded),
            quotesEverything(header, read));
    return new CsvLayout(
        dialect,
        ColumnNames.distinct(names, List.of()),
        header.texts(),
        Math.max(header.size(), sample.usualSize()),
        header.record().offset(),
        DecimalSeparatorDetector.of(sample.body(), size, read));
  }

  private CsvLayout withoutHeader(CsvSample sample) {
    List<String> names =
        expected.isEmpty()
            ? ColumnNames.distinct(Collections.nCopies(sample.usualSize(), ""), List.of())
            : expected;
    CsvDialect read = sample.dialect();
    List<CsvRow> rows = Stream.concat(Stream.of(sample.header()), sample.body().stream()).toList();
    return new CsvLayout(
        new CsvDialect(
            read.delimiter(),
            read.quote(),
            read.escape(),
            Boolean.TRUE.equals(options.trim()),
            false),
        names,
        List.of(),
        sample.usualSize(),
        sample.header().record().offset(),
        DecimalSeparatorDetector.of(rows, names.size(), read));
  }

  private static boolean quotesEverything(CsvRow header, CsvDialect dialect) {
    String line = new String(header.record().bytes(), UTF_8);
    return line.charAt(0) == dialect.quote()
        && line.chars().filter(each -> each == dialect.quote()).count() >= 2L * header.usedSize();
  }

  private List<Character> delimiters() throws IOException {
    if (options.delimiter() != null) {
      return List.of(options.delimiter());
    }
    return declared(file.sample()).map(List::of).orElse(DELIMITERS);
  }

  /**
   * The delimiter of the {@code sep=;} line that Excel understands, which the cursor then passes.
   */
  private static Optional<Character> declared(ByteCursor cursor) throws IOException {
    cursor.skipGaps();
    Matcher line = DECLARATION.matcher(new String(cursor.copy(0, cursor.lineLength()), UTF_8));
    if (!line.matches()) {
      return Optional.empty();
    }
    cursor.skipToLineEnd();
    return Optional.of(line.group(1).charAt(0));
  }

  /** Spark and MySQL write a backslash before a quote, where most programs double it. */
  private @Nullable CsvSample sample(char delimiter) throws IOException {
    CsvSample usual =
        sample(dialect(delimiter, Objects.requireNonNullElse(options.escape(), options.quote())));
    if (usual == null || usual.malformedRows() == 0 || options.escape() != null) {
      return usual;
    }
    CsvSample other = sample(dialect(delimiter, '\\'));
    return other != null
            && other.malformedRows() < usual.malformedRows()
            && other.fit() >= usual.fit()
        ? other
        : usual;
  }

  private @Nullable CsvSample sample(CsvDialect dialect) throws IOException {
    ByteCursor cursor = file.sample();
    declared(cursor);
    long skipped = Objects.requireNonNullElse(options.skipLines(), 0L);
    cursor.skipGaps();
    while (cursor.line() <= skipped && cursor.at(0) != ByteCursor.END) {
      cursor.skipToLineEnd();
      cursor.skipGaps();
    }
    CsvScanner scanner = new CsvScanner(cursor, dialect, file.encoding());
    List<CsvRow> rows = new ArrayList<>();
    for (CsvRow row = scanner.next();
        row != null && rows.size() < MAX_ROWS && !file.isCutShort(cursor);
        row = scanner.next()) {
      if (row.usedSize() > 0 || row.record().problem() != null) {
        rows.add(row);
      }
    }
    if (rows.isEmpty() && file.isCutShort(cursor)) {
      throw file.rejection(
          "its first row does not end within " + TextFile.SAMPLE_BYTES / 1024 + " KiB. Is it CSV?");
    }
    boolean hasNames = !Boolean.FALSE.equals(options.header());
    return rows.isEmpty()
        ? null
        : new CsvSample(
            dialect,
            rows,
            hasNames ? expected : List.of(),
            hasNames && options.skipLines() == null ? MAX_ROWS : 0);
  }

  private CsvDialect dialect(char delimiter, char escape) {
    return new CsvDialect(delimiter, options.quote(), escape, false, false);
  }
}
