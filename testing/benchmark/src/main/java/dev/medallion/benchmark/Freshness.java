package dev.medallion.benchmark;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "freshness",
    description = "Times each event from produce to visible in gold, with batches back to back.")
final class Freshness implements Callable<Integer> {
  private static final List<Contender> BOTH = List.of(Contender.MEDALLION, Contender.TUNED);

  /** The feed goes on for so many commits, so that the last measured events meet the same load. */
  private static final int COOL_DOWN_COMMITS = 3;

  private record Result(double median, double p99, double cores) {}

  @CommandLine.Mixin private Trial trial;

  @Option(
      names = "--rate",
      converter = Benchmark.Count.class,
      description = "Events a second (${DEFAULT-VALUE}).")
  private int rate = 5000;

  @Option(
      names = "--warm-up",
      converter = Benchmark.Count.class,
      description = "Seconds left out, from gold's second commit (${DEFAULT-VALUE}).")
  private int warmUp = 90;

  @Option(
      names = "--seconds",
      converter = Benchmark.Count.class,
      description = "Seconds measured (${DEFAULT-VALUE}).")
  private int seconds = 90;

  @Option(
      names = "--rounds",
      converter = Benchmark.Count.class,
      description = "Runs of each contender (${DEFAULT-VALUE}).")
  private int rounds = 1;

  @Option(
      names = "--contenders",
      split = ",",
      description = "Some of medallion, tuned and manual (the first two).")
  private List<Contender> contenders = BOTH;

  @Option(names = "--heap", description = "Each contender's heap (${DEFAULT-VALUE}).")
  private String heap = "4g";

  @Override
  public Integer call() throws IOException, InterruptedException {
    if (contenders.contains(Contender.CONSUMER)) {
      throw new BenchmarkFailure(
          "The consumer writes no gold. Choose among medallion, tuned and manual.");
    }
    return Arena.hold(this::measure);
  }

  private String measure(Arena arena) throws IOException, InterruptedException {
    Map<Contender, List<Result>> results = new TreeMap<>();
    for (int round = 1; round <= rounds; round++) {
      for (Contender contender : Contender.inTurn(contenders, round)) {
        Result result = measure(arena, contender);
        System.err.printf(
            Locale.ROOT,
            "Freshness %d, %s: median %.2f s, 99th percentile %.2f s, %.2f cores busy%n",
            round,
            contender.title(),
            result.median,
            result.p99,
            result.cores);
        results.computeIfAbsent(contender, absent -> new ArrayList<>()).add(result);
      }
    }
    Markdown table =
        new Markdown(
            String.format(
                Locale.ROOT,
                "Seconds from produce to visible in gold at %,d events a second, over %d s after %d s of warm-up, in a heap of %s",
                rate,
                seconds,
                warmUp,
                heap),
            "Run",
            "Rounds",
            "Median",
            "99th percentile",
            "Against tuned: median",
            "Against tuned: 99th",
            "Cores busy");
    List<Result> tuned = results.get(Contender.TUNED);
    results.forEach(
        (contender, own) ->
            table.row(
                "%s | %d | %s | %s | %s | %s | %.2f",
                contender.title(),
                own.size(),
                Samples.of(own, Result::median).spread("%.2f"),
                Samples.of(own, Result::p99).spread("%.2f"),
                share(own, tuned, Result::median),
                share(own, tuned, Result::p99),
                Samples.of(own, Result::cores).median()));
    return table.toString();
  }

  private Result measure(Arena arena, Contender contender)
      throws IOException, InterruptedException {
    try (LiveStream stream =
        new LiveStream(
            arena, trial.launcher(heap), contender, Launcher.CONTINUOUS, trial.seed(), rate)) {
      stream.awaitGoldCommits(2);
      stream.run().runFor(warmUp * 1000L);
      long from = System.currentTimeMillis();
      double cpuBefore = stream.run().cpuSeconds();
      stream.run().runFor(seconds * 1000L);
      double cores = (stream.run().cpuSeconds() - cpuBefore) / seconds;
      stream.awaitGoldCommits(COOL_DOWN_COMMITS);
      List<Feed.Mark> produced = stream.finish();
      Delays delays = new Delays(produced, stream.visibleSince(from), from, from + seconds * 1000L);
      return new Result(delays.seconds(0.5), delays.seconds(0.99), cores);
    }
  }

  private static String share(
      List<Result> own,
      @Nullable List<Result> tuned,
      java.util.function.ToDoubleFunction<Result> measure) {
    return tuned == null
        ? ""
        : String.format(
            Locale.ROOT,
            "%.2f",
            Samples.of(own, measure).median() / Samples.of(tuned, measure).median());
  }
}
