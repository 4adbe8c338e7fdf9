package dev.medallion.cli.output;

import java.io.PrintWriter;
import java.util.Iterator;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.jspecify.annotations.Nullable;

/** The ways in which rows are printed. */
public enum RowFormat {
  TABLE,
  JSON,
  CSV;

  private static final int MOST_TABLE_ROWS = 1000;
  private static final Pattern FORMULA = Pattern.compile("(?s)\\s*[=+\\-@].*|[\t\r].*");

  /** Fetches one partition at a time, so that a large result fits. */
  public void print(Dataset<Row> rows, PrintWriter out) {
    List<String> names = List.of(rows.columns());
    if (this == TABLE) {
      List<Row> first = rows.takeAsList(MOST_TABLE_ROWS + 1);
      TextTable table = new TextTable(names);
      for (Row row : first.subList(0, Math.min(first.size(), MOST_TABLE_ROWS))) {
        table.add(ValueFormatter.cells(row).map(ValueFormatter::text).toList());
      }
      String more = "... and more rows; --format csv or json prints them all.\n";
      out.print(table + (first.size() > MOST_TABLE_ROWS ? more : ""));
    } else {
      Iterator<Row> all = rows.toLocalIterator();
      // Whatever fails in the query fails here, before a header suggests that it worked.
      boolean any = all.hasNext();
      if (this == CSV) {
        out.print(csvLine(names.stream()));
      }
      for (long printed = 0;
          any && all.hasNext() && (printed % 1000 != 0 || !out.checkError());
          printed++) {
        Row row = all.next();
        out.print(
            this == JSON ? ValueFormatter.json(row) + "\n" : csvLine(ValueFormatter.cells(row)));
      }
    }
    out.flush();
  }

  private static String csvLine(Stream<? extends @Nullable Object> cells) {
    return cells.map(RowFormat::csvCell).collect(Collectors.joining(",", "", "\n"));
  }

  /** A spreadsheet would run text that starts like a formula; an apostrophe keeps it text. */
  private static String csvCell(@Nullable Object value) {
    if (value == null || value instanceof Number) {
      return value == null ? "" : ValueFormatter.text(value);
    }
    String text = ValueFormatter.text(value);
    String safe = FORMULA.matcher(text).matches() ? "'" + text : text;
    return safe.isEmpty() || safe.chars().anyMatch(each -> ",;\"\n\r\t".indexOf(each) >= 0)
        ? '"' + safe.replace("\"", "\"\"") + '"'
        : safe;
  }
}
