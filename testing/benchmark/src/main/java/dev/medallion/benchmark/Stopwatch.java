package dev.medallion.benchmark;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;

/** Times pieces of work inside this process, each over the same number of rows. */
final class Stopwatch {
  private final long rows;
  private final Map<String, List<Double>> seconds = new LinkedHashMap<>();

  Stopwatch(long rows) {
    this.rows = rows;
  }

  void time(String name, Runnable work) {
    System.gc();
    long began = System.nanoTime();
    work.run();
    double taken = (System.nanoTime() - began) / 1e9;
    seconds.computeIfAbsent(name, absent -> new ArrayList<>()).add(taken);
    System.err.printf(Locale.ROOT, "%s, %,d rows: %.2f s%n", name, rows, taken);
  }

  String report(String caption, String base) {
    Markdown table =
        new Markdown(
            caption,
            "Run",
            "Rounds",
            "Seconds: median (range)",
            "Rows a second",
            "Speed against " + base);
    seconds.forEach(
        (name, own) ->
            table.row(
                "%s | %d | %s | %,.0f | %.2f",
                name,
                own.size(),
                samples(name).spread("%.2f"),
                Math.rint(rows / samples(name).median() / 1000) * 1000,
                samples(base).median() / samples(name).median()));
    return table.toString();
  }

  private Samples samples(String name) {
    return Samples.of(Objects.requireNonNull(seconds.get(name)), Double::doubleValue);
  }
}
