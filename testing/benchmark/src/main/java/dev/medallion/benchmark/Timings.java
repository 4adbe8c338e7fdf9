package dev.medallion.benchmark;

import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.LongStream;

/** Times pieces of work inside this process, each over the same number of rows. */
final class Timings {
  private record Timing(double seconds, double cpuSeconds) {}

  private final long rows;
  private final Map<String, List<Timing>> timings = new LinkedHashMap<>();

  Timings(long rows) {
    this.rows = rows;
  }

  void time(String name, Runnable work) {
    System.gc();
    Map<Long, Long> before = cpuNanos();
    long began = System.nanoTime();
    work.run();
    double seconds = (System.nanoTime() - began) / 1e9;
    double cpu =
        cpuNanos().entrySet().stream()
                .mapToLong(
                    each -> Math.max(0, each.getValue() - before.getOrDefault(each.getKey(), 0L)))
                .sum()
            / 1e9;
    timings.computeIfAbsent(name, absent -> new ArrayList<>()).add(new Timing(seconds, cpu));
    System.err.printf(Locale.ROOT, "%s, %,d rows: %.2f s, %.2f CPU s%n", name, rows, seconds, cpu);
  }

  String report(String caption, String base) {
    MarkdownTable table =
        new MarkdownTable(
            caption,
            "Run | Rounds | Seconds | Rows a second | Speed against "
                + base
                + " | Threads' CPU seconds");
    double against =
        Measurements.of(Objects.requireNonNull(timings.get(base)), Timing::seconds).median();
    timings.forEach(
        (name, own) -> {
          Measurements seconds = Measurements.of(own, Timing::seconds);
          table.row(
              "%s | %d | %s | %,.0f | %.2f | %s",
              name,
              own.size(),
              seconds.spread("%.2f"),
              Math.rint(rows / seconds.median() / 1000) * 1000,
              against / seconds.median(),
              Measurements.of(own, Timing::cpuSeconds).spread("%.2f"));
        });
    return table.toString();
  }

  /** By thread. The collector's and the compiler's threads are not among them. */
  private static Map<Long, Long> cpuNanos() {
    ThreadMXBean threads = ManagementFactory.getThreadMXBean();
    return LongStream.of(threads.getAllThreadIds())
        .boxed()
        .collect(Collectors.toMap(id -> id, threads::getThreadCpuTime));
  }
}
