package dev.medallion.formats.internal.text;

import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** The first rows of a file as one dialect reads them, and where their header seems to be. */
final class CsvSample {
  private static final int MAX_HEADER_ROW = 40;
  private static final Pattern VALUE = Pattern.compile("[-+\\p{Sc}]?[.,]?\\d[\\d.,:/ TZ+-]*");
  private static final Pattern YEAR_OR_MONTH = Pattern.compile("(19|20)\\d\\d(-\\d\\d)?");

  private final CsvDialect dialect;
  private final List<CsvRow> rows;
  private final List<String> expected;
  private final int header;

  /**
   * @param rows at least one, and none of them empty
   * @param deepest how many rows may stand above the header at most
   */
  CsvSample(CsvDialect dialect, List<CsvRow> rows, List<String> expected, int deepest) {
    this.dialect = dialect;
    this.rows = rows;
    this.expected = expected;
    this.header = findHeader(Math.min(rows.size() - 1, Math.min(deepest, MAX_HEADER_ROW)));
  }

  CsvDialect dialect() {
    return dialect;
  }

  CsvRow header() {
    return rows.get(header);
  }

  List<CsvRow> body() {
    return rows.subList(header + 1, rows.size());
  }

  /** How many of the expected names the header has. */
  int recognised() {
    return recognised(header());
  }

  long malformedRows() {
    return rows.stream().filter(row -> row.record().problem() != null).count();
  }

  /** How well the dialect explains the rows; 0 where it finds a single column. */
  double fit() {
    int size = header().size();
    if (size < 2) {
      return 0;
    }
    long alike =
        1
            + body().stream()
                .filter(row -> row.size() >= header().usedSize() && row.usedSize() <= size)
                .count();
    boolean unsplit =
        header().texts().stream().anyMatch(name -> name.matches("(?s).*([;\t|\"]|,\\S).*"));
    return alike * (unsplit ? 0.4 : 1) * (isNames(header()) ? 1 : 0.5);
  }

  /** The most frequent number of cells. */
  int usualSize() {
    return (body().isEmpty() ? rows : body())
        .stream()
            .collect(Collectors.groupingBy(CsvRow::size, Collectors.counting()))
            .entrySet()
            .stream()
            .max(
                Map.Entry.<Integer, Long>comparingByValue()
                    .thenComparing(Map.Entry.comparingByKey()))
            .orElseThrow()
            .getKey();
  }

  /**
   * Whether no cell is a number or a date, as one of a row of data mostly is. Years may be names.
   */
  static boolean isNames(CsvRow row) {
    return row.texts().stream()
        .allMatch(cell -> !isValue(cell) || YEAR_OR_MONTH.matcher(cell).matches());
  }

  private int findHeader(int deepest) {
    int best = 0;
    for (int index = 1; index <= deepest && !expected.isEmpty(); index++) {
      best = recognised(rows.get(index)) > recognised(rows.get(best)) ? index : best;
    }
    if (recognised(rows.get(best)) > (best == 0 ? 0 : 1)) {
      return best;
    }
    // Before the header is known, the body is all rows but the first.
    int usual = usualSize();
    int widest =
        rows.stream()
            .filter(row -> row.size() == usual)
            .mapToInt(CsvSample::filled)
            .max()
            .orElse(0);
    for (int index = 0; index <= deepest; index++) {
      if (!mayBeTitle(rows.get(index), usual, widest)) {
        return index > 0 && isHeaderBelowTitle(index) ? index : 0;
      }
    }
    return 0;
  }

  private static boolean mayBeTitle(CsvRow row, int usual, int widest) {
    boolean comment = row.text(0).startsWith("# ");
    return comment
        || (row.size() != usual && filled(row) < widest)
        || (filled(row) * 2 <= widest && !row.text(0).isBlank());
  }

  /** Taking a header for a title would make names of the first data, so it needs evidence. */
  private boolean isHeaderBelowTitle(int index) {
    CsvRow candidate = rows.get(index);
    CsvRow above = rows.get(index - 1);
    if (candidate.texts().stream().anyMatch(CsvSample::isValue)
        && !(isNames(candidate) && filled(above) == 1)) {
      return false;
    }
    return rows.stream().skip(index + 1L).anyMatch(row -> !isNames(row))
        || candidate.record().line() > above.record().line() + 1
        || above.text(0).startsWith("#")
        || (filled(above) == 1 && (candidate.size() > 2 || above.text(0).strip().contains(" ")));
  }

  private int recognised(CsvRow row) {
    return expected.isEmpty()
        ? 0
        : (int)
            Arrays.stream(ColumnNames.match(expected, row.texts()))
                .filter(place -> place >= 0)
                .count();
  }

  private static int filled(CsvRow row) {
    return (int)
        IntStream.range(0, row.size())
            .filter(index -> row.cell(index) != null && !row.text(index).isBlank())
            .count();
  }

  private static boolean isValue(String cell) {
    return VALUE.matcher(cell).matches();
  }
}
