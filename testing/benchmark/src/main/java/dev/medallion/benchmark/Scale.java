package dev.medallion.benchmark;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "scale",
    description = "Gives Medallion a backlog, and one ten times as large, in a small heap.")
final class Scale implements Callable<Integer> {
  @CommandLine.Mixin private Trial trial;

  @Option(
      names = "--events",
      converter = Benchmark.Count.class,
      description = "Records in the smaller backlog (${DEFAULT-VALUE}).")
  private int events = 3_000_000;

  @Option(
      names = "--rounds",
      converter = Benchmark.Count.class,
      description = "Runs of each size (${DEFAULT-VALUE}).")
  private int rounds = 1;

  @Option(names = "--heap", description = "Medallion's heap (${DEFAULT-VALUE}).")
  private String heap = "2g";

  @Override
  public Integer call() throws IOException, InterruptedException {
    return Arena.hold(this::measure);
  }

  private String measure(Arena arena) throws IOException, InterruptedException {
    Map<String, List<Pass>> passes = new LinkedHashMap<>();
    try (Topic small = arena.backlog(trial.seed(), events);
        Topic large = arena.backlog(trial.seed(), 10L * events)) {
      for (int round = 1; round <= rounds; round++) {
        for (Topic topic : Contender.inTurn(List.of(small, large), round)) {
          Path folder = arena.folderFor(Contender.MEDALLION);
          passes
              .computeIfAbsent(title(topic), title -> new ArrayList<>())
              .add(
                  Pass.time(
                      title(topic), trial.launcher(heap), Contender.MEDALLION, topic, folder));
          arena.checker().check(folder.resolve("data"), topic.totals());
        }
      }
      double[] medians =
          passes.values().stream().mapToDouble(own -> Pass.seconds(own).median()).toArray();
      return Pass.report("Medallion's backfill in a heap of " + heap, passes, title(large))
          + String.format(
              Locale.ROOT,
              "%nTen times the events take %.1f times as long.%n",
              medians[1] / medians[0]);
    }
  }

  private static String title(Topic topic) {
    return String.format(Locale.ROOT, "%,d events", topic.totals().records());
  }
}
