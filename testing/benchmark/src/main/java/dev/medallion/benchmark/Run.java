package dev.medallion.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;

/** A contender's process, and what Linux says that it cost. */
final class Run implements AutoCloseable {
  /** CPU seconds include those of the processes that it forked. */
  record Cost(double seconds, double cpuSeconds, double peakMegabytes) {}

  private static final double TICKS_A_SECOND = 100;

  private final String title;
  private final Path folder;
  private final double cpuBefore = cpuSeconds("self", 13, 14);
  private final long began = System.nanoTime();
  private final Process process;

  Run(String title, ProcessBuilder builder, Path folder) throws IOException {
    this.title = title;
    this.folder = folder;
    this.process =
        builder
            .directory(folder.toFile())
            .redirectOutput(folder.resolve("out").toFile())
            .redirectError(folder.resolve("err").toFile())
            .start();
  }

  /** Waits for the end, which must be a success. */
  Cost finish() throws IOException, InterruptedException {
    double peak = 0;
    while (!process.waitFor(50, TimeUnit.MILLISECONDS)) {
      peak = Math.max(peak, peakMegabytes());
    }
    double seconds = (System.nanoTime() - began) / 1e9;
    if (process.exitValue() != 0) {
      throw ended();
    }
    return new Cost(seconds, cpuSeconds("self", 13, 14) - cpuBefore, peak);
  }

  /** Lets a stream run on, and fails if it ends. */
  void runFor(long millis) throws IOException, InterruptedException {
    if (process.waitFor(millis, TimeUnit.MILLISECONDS)) {
      throw ended();
    }
  }

  long pid() {
    return process.pid();
  }

  /** The CPU seconds of a process that still runs. */
  double cpuSeconds() {
    return cpuSeconds(Long.toString(pid()), 11, 14);
  }

  /** The most resident memory so far, or 0 once the process has ended. */
  double peakMegabytes() {
    try {
      return Files.readAllLines(Path.of("/proc/" + pid() + "/status")).stream()
          .filter(line -> line.startsWith("VmHWM"))
          .mapToDouble(line -> Long.parseLong(line.replaceAll("\\D", "")) * 1024 / 1e6)
          .sum();
    } catch (IOException ended) {
      return 0;
    }
  }

  String output() throws IOException {
    return Files.readString(folder.resolve("out"));
  }

  /** Asks the process to stop, and kills it after a minute. */
  @Override
  public void close() throws InterruptedException {
    process.destroy();
    if (!process.waitFor(1, TimeUnit.MINUTES)) {
      process.destroyForcibly().waitFor();
    }
  }

  private BenchmarkFailure ended() throws IOException {
    String errors = Files.readString(folder.resolve("err"));
    return new BenchmarkFailure(
        title
            + " ended with status "
            + process.exitValue()
            + " in "
            + folder
            + ":\n"
            + errors.substring(0, Math.min(errors.length(), 4000)));
  }

  /**
   * After the name, fields 11 and 12 are a process's own time, and 13 and 14 that of its ended
   * children.
   */
  private static double cpuSeconds(String pid, int first, int last) {
    try {
      String stat = Files.readString(Path.of("/proc", pid, "stat"));
      String[] fields = stat.substring(stat.lastIndexOf(')') + 2).split(" ");
      return Arrays.stream(fields, first, last + 1).mapToLong(Long::parseLong).sum()
          / TICKS_A_SECOND;
    } catch (IOException e) {
      throw new BenchmarkFailure(
          "The benchmark reads CPU time from Linux's /proc, and could not: " + e);
    }
  }
}
