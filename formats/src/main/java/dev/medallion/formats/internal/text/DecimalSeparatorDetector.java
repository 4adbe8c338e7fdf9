package dev.medallion.formats.internal.text;

import dev.medallion.formats.internal.values.ParseOptions;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Finds which sign marks decimals in a table, from the numbers that can be read in only one way.
 */
final class DecimalSeparatorDetector {
  private static final Pattern NUMBER = Pattern.compile("[.,]?\\d[\\d.,]*");
  private static final Pattern DECORATION = Pattern.compile("[\\p{Sc}\\p{Z}'’%()]|^[-+−]|-$");
  private static final Pattern EITHER = Pattern.compile("[1-9]\\d{0,2}[.,]\\d{3}");
  private static final Pattern POINT =
      Pattern.compile("(\\d*|\\d{1,3}(,\\d{3})+)\\.\\d+|[1-9]\\d{0,2}(,\\d{3}){2,}");
  private static final Pattern COMMA = Pattern.compile("(\\d*|\\d{1,3}(\\.\\d{3})+),\\d+");

  private DecimalSeparatorDetector() {}

  /**
   * Where the rows show neither mark, or both, it is null. Between semicolons it is then {@link
   * ParseOptions#EITHER_MARK}, since spreadsheets write those where a point marks the thousands.
   */
  static @Nullable String of(List<CsvRow> rows, int columns, CsvDialect dialect) {
    Set<String> shown = new HashSet<>();
    for (int index = 0; index < columns; index++) {
      shown.addAll(ofColumn(rows, index));
    }
    if (shown.size() == 1) {
      return shown.iterator().next();
    }
    return dialect.delimiter() == ';' ? String.valueOf(ParseOptions.EITHER_MARK) : null;
  }

  /** A column that is mostly text shows nothing, whatever some of its cells look like. */
  private static Set<String> ofColumn(List<CsvRow> rows, int index) {
    Set<String> shown = new HashSet<>();
    int balance = 0;
    for (CsvRow row : rows) {
      String cell = DECORATION.matcher(row.text(index).strip()).replaceAll("");
      if (cell.length() > 64 || !NUMBER.matcher(cell).matches()) {
        balance -= cell.isEmpty() ? 0 : 1;
        continue;
      }
      balance++;
      if (!EITHER.matcher(cell).matches() && POINT.matcher(cell).matches()) {
        shown.add(".");
      } else if (!EITHER.matcher(cell).matches() && COMMA.matcher(cell).matches()) {
        shown.add(",");
      }
    }
    return balance > 0 ? shown : Set.of();
  }
}
