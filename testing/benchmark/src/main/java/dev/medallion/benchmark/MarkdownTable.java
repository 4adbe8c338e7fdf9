package dev.medallion.benchmark;

import java.util.Locale;

/**
 * A table that can be pasted into the docs, under a line that says what was measured and on what.
 */
final class MarkdownTable {
  private final StringBuilder text = new StringBuilder();

  /** Like a row's format, {@code header} has {@code |} between the cells. */
  MarkdownTable(String caption, String header) {
    int cores = Runtime.getRuntime().availableProcessors();
    text.append(
        "\n%s; %d cores, Java %d.\n\n".formatted(caption, cores, Runtime.version().feature()));
    row("%s", header);
    row("%s", header.replaceAll("[^|]+", " --- ").strip());
  }

  /** Adds a row, whose format has {@code |} between the cells. */
  void row(String format, Object... values) {
    text.append("| ").append(String.format(Locale.ROOT, format, values)).append(" |\n");
  }

  @Override
  public String toString() {
    return text.toString();
  }
}
