package dev.medallion.benchmark;

import com.google.common.collect.LinkedListMultimap;
import com.google.common.collect.ListMultimap;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.function.ToDoubleFunction;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "freshness",
    description = "Times each event from produce to visible in gold, with batches back to back.")
final class FreshnessBenchmark extends ProcessBenchmark {

  /** The feed goes on for so many commits, so that the last measured events meet the same load. */
  private static final int COOL_DOWN_COMMITS = 3;

  private record Result(double median, double p99, double cores) {}

  @Option(names = "--rate", description = "Events a second (${DEFAULT-VALUE}).")
  private int rate = 5000;

  @Option(
      names = "--warm-up",
      description = "Seconds left out, from gold's second commit (${DEFAULT-VALUE}).")
  private int warmUp = 90;

  @Option(names = "--seconds", description = "Seconds measured (${DEFAULT-VALUE}).")
  private int seconds = 90;

  @Option(names = "--rounds", description = "Runs of each job (${DEFAULT-VALUE}).")
  private int rounds = 1;

  @Option(
      names = "--contenders",
      split = ",",
      description = "Some of medallion, tuned and manual (the first two).")
  private List<BenchmarkedJob> contenders = List.of(BenchmarkedJob.MEDALLION, BenchmarkedJob.TUNED);

  FreshnessBenchmark() {
    super("4g");
  }

  @Override
  String measure() throws IOException, InterruptedException {
    if (contenders.contains(BenchmarkedJob.CONSUMER)) {
      throw new BenchmarkException(
          "The consumer writes no gold. Choose medallion, tuned or manual.");
    }
    ListMultimap<BenchmarkedJob, Result> results = LinkedListMultimap.create();
    for (int round = 1; round <= rounds; round++) {
      for (BenchmarkedJob job : Measurements.alternating(contenders, round)) {
        Result result = measure(job);
        System.err.println(job.title() + ": " + result);
        results.put(job, result);
      }
    }
    String caption =
        "Seconds from produce to gold at %,d events a second, over %d s after %d s, in a heap of %s";
    MarkdownTable table =
        new MarkdownTable(
            String.format(Locale.ROOT, caption, rate, seconds, warmUp, heap),
            "Run | Rounds | Median | 99th percentile | Against tuned: median | 99th | Cores busy");
    List<Result> tuned = results.get(BenchmarkedJob.TUNED);
    for (BenchmarkedJob job : results.keySet()) {
      List<Result> own = results.get(job);
      table.row(
          "%s | %d | %s | %s | %.2f | %.2f | %.2f",
          job.title(),
          own.size(),
          Measurements.of(own, Result::median).spread("%.2f"),
          Measurements.of(own, Result::p99).spread("%.2f"),
          ratio(own, tuned, Result::median),
          ratio(own, tuned, Result::p99),
          Measurements.of(own, Result::cores).median());
    }
    return table.toString();
  }

  private Result measure(BenchmarkedJob job) throws IOException, InterruptedException {
    try (StreamingRun stream = new StreamingRun(this, job, "continuous", rate)) {
      stream.awaitGoldCommits(2);
      stream.run().runFor(warmUp * 1000L);
      long from = System.currentTimeMillis();
      double cpuBefore = stream.run().cpuSeconds();
      stream.run().runFor(seconds * 1000L);
      double cores = (stream.run().cpuSeconds() - cpuBefore) / seconds;
      stream.awaitGoldCommits(COOL_DOWN_COMMITS);
      List<FixedRateProducer.Mark> produced = stream.finish();
      LatencyHistogram delays =
          new LatencyHistogram(produced, stream.visibleSince(from), from, from + seconds * 1000L);
      return new Result(delays.seconds(0.5), delays.seconds(0.99), cores);
    }
  }

  private static double ratio(List<Result> own, List<Result> base, ToDoubleFunction<Result> by) {
    return base.isEmpty()
        ? Double.NaN
        : Measurements.of(own, by).median() / Measurements.of(base, by).median();
  }
}
