package dev.medallion.benchmark;

import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.StringJoiner;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "steady",
    description =
        "Leaves Medallion running as a stream, and fails if anything grows that should not.")
final class Steady implements Callable<Integer> {
  private static final int MOST_SAMPLES_A_THIRD = 20;
  private static final int LEAST_SECONDS_APART = 10;

  @CommandLine.Mixin private Trial trial;

  @Option(
      names = "--seconds",
      converter = Benchmark.Count.class,
      description = "How long it runs, from gold's second commit (${DEFAULT-VALUE}).")
  private int seconds = 1800;

  @Option(
      names = "--rate",
      converter = Benchmark.Count.class,
      description = "Events a second (${DEFAULT-VALUE}).")
  private int rate = 5000;

  @Option(
      names = "--trigger",
      description = "The pipeline's trigger, such as continuous (${DEFAULT-VALUE}).")
  private String trigger = "5s";

  @Option(names = "--heap", description = "Medallion's heap (${DEFAULT-VALUE}).")
  private String heap = "2g";

  @Override
  public Integer call() throws IOException, InterruptedException {
    return Arena.hold(this::measure);
  }

  private String measure(Arena arena) throws IOException, InterruptedException {
    Map<Gauge, List<Double>> samples = new LinkedHashMap<>();
    int count = 3 * Math.max(1, Math.min(MOST_SAMPLES_A_THIRD, seconds / LEAST_SECONDS_APART / 3));
    try (LiveStream stream =
        new LiveStream(
            arena, trial.launcher(heap), Contender.MEDALLION, trigger, trial.seed(), rate)) {
      stream.awaitGoldCommits(2);
      Vitals vitals = new Vitals(stream.run(), stream.storage());
      long began = System.currentTimeMillis();
      for (int index = 1; index <= count; index++) {
        stream.run().runFor(began + seconds * 1000L * index / count - System.currentTimeMillis());
        StringJoiner line = new StringJoiner("; ", (long) seconds * index / count + " s: ", "");
        vitals
            .sample()
            .forEach(
                (gauge, value) -> {
                  samples.computeIfAbsent(gauge, absent -> new ArrayList<>()).add(value);
                  line.add(String.format(Locale.ROOT, "%s %.0f", gauge.name(), value));
                });
        System.err.println(line);
      }
      stream.finish();
    }
    return judge(samples);
  }

  private String judge(Map<Gauge, List<Double>> samples) {
    Markdown table =
        new Markdown(
            String.format(
                Locale.ROOT,
                "Medians of a stream's samples over %,d s at %,d events a second, with the trigger %s, in a heap of %s",
                seconds,
                rate,
                trigger,
                heap),
            "Measure",
            "First third",
            "Middle third",
            "Last third",
            "May pass the middle by",
            "Flat");
    samples.forEach(
        (gauge, own) ->
            table.row(
                "%s | %,.0f | %,.0f | %,.0f | %s | %s",
                gauge.name(),
                Gauge.median(own, 0),
                Gauge.median(own, 1),
                Gauge.median(own, 2),
                gauge.allowance(),
                gauge.isFlat(own) ? "Yes" : "No"));
    List<String> growing =
        samples.entrySet().stream()
            .filter(each -> !each.getKey().isFlat(each.getValue()))
            .map(each -> each.getKey().name())
            .toList();
    if (!growing.isEmpty()) {
      System.out.println(table);
      throw new BenchmarkFailure("Not flat: " + String.join("; ", growing) + ".");
    }
    return table.toString();
  }
}
