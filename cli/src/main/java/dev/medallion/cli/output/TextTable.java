package dev.medallion.cli.output;

import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.commons.text.StringEscapeUtils;

/** Columns of text, lined up. A column of numbers stands to the right. */
public final class TextTable {
  private static final Pattern NUMBER = Pattern.compile("-?[\\d,]*\\.?\\d+(E-?\\d+)?|null|");
  private static final Pattern CONTROL = Pattern.compile("\\p{Cc}");

  private final List<List<String>> rows = new ArrayList<>();

  public TextTable(List<String> header) {
    add(header);
  }

  public void add(List<String> cells) {
    rows.add(cells.stream().map(TextTable::printable).toList());
  }

  /** Control characters are spelled out, so that data cannot command the terminal. */
  static String printable(String text) {
    return CONTROL
        .matcher(text)
        .replaceAll(
            found ->
                Matcher.quoteReplacement(
                    StringEscapeUtils.escapeJava(found.group()).replace("\u007f", "\\u007F")));
  }

  @Override
  public String toString() {
    int columns = rows.get(0).size();
    int[] widths =
        IntStream.range(0, columns)
            .map(column -> rows.stream().mapToInt(row -> row.get(column).length()).max().orElse(0))
            .toArray();
    List<Boolean> numeric =
        IntStream.range(0, columns)
            .mapToObj(
                column ->
                    rows.size() > 1
                        && rows.stream()
                            .skip(1)
                            .allMatch(row -> NUMBER.matcher(row.get(column)).matches()))
            .toList();
    StringBuilder text = new StringBuilder();
    for (List<String> row : rows) {
      String line =
          IntStream.range(0, columns)
              .mapToObj(
                  column -> {
                    String padding = " ".repeat(widths[column] - row.get(column).length());
                    return numeric.get(column)
                        ? padding + row.get(column)
                        : row.get(column) + padding;
                  })
              .collect(Collectors.joining("  "));
      text.append(line.stripTrailing()).append('\n');
    }
    return text.toString();
  }
}
