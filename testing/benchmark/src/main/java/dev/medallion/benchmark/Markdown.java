package dev.medallion.benchmark;

import java.util.Collections;
import java.util.Locale;

/**
 * A table that can be pasted into the docs, under a line that says what was measured and on what.
 */
final class Markdown {
  private final StringBuilder text = new StringBuilder();

  Markdown(String caption, String... columns) {
    text.append(
        "\n%s; %d cores, Java %d.\n\n"
            .formatted(
                caption, Runtime.getRuntime().availableProcessors(), Runtime.version().feature()));
    row("%s", String.join(" | ", columns));
    row("%s", String.join(" | ", Collections.nCopies(columns.length, "---")));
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
