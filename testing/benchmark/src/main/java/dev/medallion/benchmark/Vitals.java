package dev.medallion.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** Samples Medallion's running process from outside. */
final class Vitals {
  private static final Pattern HEAP_TOTAL = Pattern.compile("(?m)^Total\\s+\\d+\\s+(\\d+)");

  private final Run run;
  private final Checkpoints checkpoints;
  private final Map<String, TableLog> tables = new LinkedHashMap<>();
  private Map<String, Long> batches;
  private double cpuSeconds;

  Vitals(Run run, Path storage) {
    this.run = run;
    this.checkpoints = new Checkpoints(storage.resolve("checkpoints"));
    this.batches = checkpoints.batches();
    this.cpuSeconds = run.cpuSeconds();
    Stream.of(Checker.BRONZE, Checker.SILVER, Checker.REJECTS, Checker.GOLD)
        .forEach(
            table -> tables.put(table.replace('/', '.'), new TableLog(storage.resolve(table))));
  }

  /** Times are those of the batches since the last sample, and NaN if there was none. */
  Map<Gauge, Double> sample() throws IOException, InterruptedException {
    Map<Gauge, Double> sample = new LinkedHashMap<>();
    Map<String, Long> now = checkpoints.batches();
    long finished = 0;
    for (Map.Entry<String, Long> job : now.entrySet()) {
      long first = batches.getOrDefault(job.getKey(), 0L);
      finished += job.getValue() - first;
      sample.put(
          new Gauge("Batch of " + job.getKey() + ", ms", 20, 0),
          LongStream.range(first, job.getValue())
              .flatMap(batch -> checkpoints.millis(job.getKey(), batch).stream())
              .average()
              .orElse(Double.NaN));
    }
    sample.put(
        new Gauge("CPU for a batch, ms", 20, 0),
        finished == 0 ? Double.NaN : (run.cpuSeconds() - cpuSeconds) * 1000 / finished);
    sample.put(new Gauge("Threads", 5, 3), entries("task"));
    sample.put(new Gauge("Open files", 1, 10), entries("fd"));
    sample.put(new Gauge("Live heap, MB", 5, 10), liveMegabytes());
    for (Map.Entry<String, TableLog> table : tables.entrySet()) {
      sample.put(
          new Gauge("Small files of " + table.getKey(), 10, 50),
          (double) table.getValue().smallFiles());
    }
    // The collection that was forced above is not the batches' cost.
    batches = checkpoints.batches();
    cpuSeconds = run.cpuSeconds();
    return sample;
  }

  private double entries(String folder) throws IOException {
    try (Stream<Path> entries = Files.list(Path.of("/proc/" + run.pid(), folder))) {
      return entries.count();
    }
  }

  /** A histogram is taken after a full collection, and counts only what survived it. */
  private double liveMegabytes() throws IOException, InterruptedException {
    Process jcmd =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "jcmd").toString(),
                Long.toString(run.pid()),
                "GC.class_histogram")
            .redirectErrorStream(true)
            .start();
    String histogram = new String(jcmd.getInputStream().readAllBytes(), UTF_8);
    Matcher total = HEAP_TOTAL.matcher(histogram);
    if (jcmd.waitFor() != 0 || !total.find()) {
      throw new BenchmarkFailure(
          "jcmd could not measure the heap: " + histogram.lines().limit(3).toList());
    }
    return Long.parseLong(total.group(1)) / 1e6;
  }
}
