package dev.medallion.benchmark;

import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.apache.commons.io.FileUtils;

/**
 * One timed run over all that a topic holds, and the megabytes of tables and checkpoints after it.
 */
record Pass(Run.Cost cost, double storedMegabytes) {
  /**
   * Runs a contender to its end, and prints what that cost. Its tables are left to {@link Checker}.
   */
  static Pass time(String label, Launcher launcher, Contender contender, Topic topic, Path folder)
      throws IOException, InterruptedException {
    try (Run run = launcher.start(contender, topic, folder, Launcher.AVAILABLE_NOW)) {
      Run.Cost cost = run.finish();
      String right = topic.totals().records() + " " + topic.totals().bytes();
      if (contender == Contender.CONSUMER && !run.output().strip().equals(right)) {
        throw new BenchmarkFailure(
            "Wrong result: the consumer read ["
                + run.output().strip()
                + "] records and bytes of ["
                + right
                + "].");
      }
      File data = folder.resolve("data").toFile();
      Pass pass = new Pass(cost, data.exists() ? FileUtils.sizeOfDirectory(data) / 1e6 : 0);
      System.err.printf(
          Locale.ROOT,
          "%s, %s: %.1f s, %.1f CPU s, %,.0f MB at peak, %,.0f MB stored%n",
          label,
          contender.title(),
          cost.seconds(),
          cost.cpuSeconds(),
          cost.peakMegabytes(),
          pass.storedMegabytes);
      return pass;
    }
  }

  /** A row for each name, with its speed against that of {@code base} if that ran. */
  static String report(String caption, Map<String, List<Pass>> passes, String base) {
    Markdown table =
        new Markdown(
            caption,
            "Run",
            "Rounds",
            "Seconds: median (range)",
            "Speed against " + base,
            "CPU seconds",
            "Peak memory, MB",
            "Stored, MB");
    passes.forEach(
        (name, own) -> {
          Samples seconds = seconds(own);
          List<Pass> against = passes.get(base);
          table.row(
              "%s | %d | %s | %s | %.1f | %,.0f | %,.0f",
              name,
              own.size(),
              seconds.spread("%.1f"),
              against == null
                  ? ""
                  : String.format(
                      Locale.ROOT, "%.2f", seconds(against).median() / seconds.median()),
              Samples.of(own, pass -> pass.cost.cpuSeconds()).median(),
              Samples.of(own, pass -> pass.cost.peakMegabytes()).median(),
              Samples.of(own, Pass::storedMegabytes).median());
        });
    return table.toString();
  }

  static Samples seconds(List<Pass> passes) {
    return Samples.of(passes, pass -> pass.cost.seconds());
  }
}
