package dev.medallion.cli.output;

import com.google.common.base.Strings;
import dev.medallion.internal.MessageText;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.commons.text.StringEscapeUtils;

/** Columns of text, lined up. A column of numbers stands to the right. */
public final class TextTable {
  private static final Pattern NUMBER = Pattern.compile("-?[\\d,]*\\.?\\d+(E-?\\d+)?|null|");
  private static final Pattern CONTROL = Pattern.compile("\\p{Cc}");

  private final List<List<String>> rows = new ArrayList<>();

  public TextTable(Object... header) {
    add(header);
  }

  /**
   * Adds a row. A {@code long} gets thousands separators, and a list gives a cell for each item.
   */
  public void add(Object... cells) {
    rows.add(
        Stream.of(cells)
            .flatMap(cell -> cell instanceof List<?> list ? list.stream() : Stream.of(cell))
            .map(
                cell ->
                    cell instanceof Long count
                        ? MessageText.count(count)
                        : printable(cell.toString()))
            .toList());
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

  /** The same for a message that may have several lines. */
  public static String printableLines(String text) {
    return text.lines().map(TextTable::printable).collect(Collectors.joining("\n"));
  }

  @Override
  public String toString() {
    List<String> lines = new ArrayList<>(Collections.nCopies(rows.size(), ""));
    for (int index = 0; index < rows.get(0).size(); index++) {
      int column = index;
      List<String> cells = rows.stream().map(row -> row.get(column)).toList();
      int width = cells.stream().mapToInt(String::length).max().orElse(0);
      boolean numeric =
          rows.size() > 1 && cells.stream().skip(1).allMatch(NUMBER.asMatchPredicate());
      for (int row = 0; row < cells.size(); row++) {
        String cell = Strings.padStart(cells.get(row), numeric ? width : 0, ' ');
        lines.set(row, lines.get(row) + Strings.padEnd(cell, width + 2, ' '));
      }
    }
    return lines.stream().map(line -> line.stripTrailing() + "\n").collect(Collectors.joining());
  }
}
