package dev.medallion.benchmark;

import com.google.common.collect.LinkedListMultimap;
import com.google.common.collect.ListMultimap;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.StringJoiner;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "steady",
    description =
        "Leaves Medallion running as a stream, and fails if anything grows that should not.")
final class SteadyStateBenchmark extends ProcessBenchmark {
  private static final int MOST_SAMPLES_A_THIRD = 20;
  private static final int LEAST_SECONDS_APART = 10;

  @Option(
      names = "--seconds",
      description = "How long it runs, from gold's second commit (${DEFAULT-VALUE}).")
  private int seconds = 1800;

  @Option(names = "--rate", description = "Events a second (${DEFAULT-VALUE}).")
  private int rate = 5000;

  @Option(
      names = "--trigger",
      description = "The pipeline's trigger, such as continuous (${DEFAULT-VALUE}).")
  private String trigger = "5s";

  SteadyStateBenchmark() {
    super("2g");
  }

  @Override
  String measure() throws IOException, InterruptedException {
    ListMultimap<GrowthLimit, Double> samples = LinkedListMultimap.create();
    int count = 3 * Math.max(1, Math.min(MOST_SAMPLES_A_THIRD, seconds / LEAST_SECONDS_APART / 3));
    try (StreamingRun stream = new StreamingRun(this, BenchmarkedJob.MEDALLION, trigger, rate)) {
      stream.awaitGoldCommits(2);
      ProcessSampler sampler = new ProcessSampler(stream.run(), stream.storage());
      long began = System.currentTimeMillis();
      for (int index = 1; index <= count; index++) {
        stream.run().runFor(began + seconds * 1000L * index / count - System.currentTimeMillis());
        StringJoiner line = new StringJoiner("; ", (long) seconds * index / count + " s: ", "");
        for (Map.Entry<GrowthLimit, Double> sample : sampler.sample().entrySet()) {
          samples.put(sample.getKey(), sample.getValue());
          line.add(sample.getKey().name() + " " + Math.rint(sample.getValue()));
        }
        System.err.println(line);
      }
      stream.finish();
    }
    return report(samples);
  }

  private String report(ListMultimap<GrowthLimit, Double> samples) {
    String caption =
        "Medians over %,d s at %,d events a second, with the trigger %s, in a heap of %s";
    MarkdownTable table =
        new MarkdownTable(
            String.format(Locale.ROOT, caption, seconds, rate, trigger, heap),
            "Measure | First third | Middle third | Last third | May pass the middle by | Flat");
    boolean flat = true;
    for (GrowthLimit limit : samples.keySet()) {
      List<Double> own = samples.get(limit);
      flat &= limit.isFlat(own);
      table.row(
          "%s | %,.0f | %,.0f | %,.0f | %s | %s",
          limit.name(),
          GrowthLimit.median(own, 0),
          GrowthLimit.median(own, 1),
          GrowthLimit.median(own, 2),
          limit.allowance(),
          limit.isFlat(own) ? "Yes" : "No");
    }
    if (!flat) {
      throw new BenchmarkException("Not every measure is flat.\n" + table);
    }
    return table.toString();
  }
}
