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
    name = "backfill",
    description = "Takes a backlog from Kafka to gold, and then runs again with nothing new.")
final class Backfill implements Callable<Integer> {
  @CommandLine.Mixin private Trial trial;

  @Option(
      names = "--events",
      converter = Benchmark.Count.class,
      description = "Records in the topic (${DEFAULT-VALUE}).")
  private int events = 3_000_000;

  @Option(
      names = "--rounds",
      converter = Benchmark.Count.class,
      description = "Runs of each contender (${DEFAULT-VALUE}).")
  private int rounds = 3;

  @Option(
      names = "--manual-rounds",
      converter = Benchmark.Count.class,
      description = "The most runs of the slow manual job (${DEFAULT-VALUE}).")
  private int manualRounds = 1;

  @Option(
      names = "--contenders",
      split = ",",
      description = "Some of medallion, first_run, tuned, manual and consumer (all).")
  private List<Contender> contenders = List.of(Contender.values());

  @Option(names = "--heap", description = "Each contender's heap (${DEFAULT-VALUE}).")
  private String heap = "4g";

  @Option(names = "--no-rerun", description = "Leaves out the run with nothing new.")
  private boolean noRerun;

  @Override
  public Integer call() throws IOException, InterruptedException {
    return Arena.hold(this::measure);
  }

  private String measure(Arena arena) throws IOException, InterruptedException {
    Map<String, List<Pass>> backfills = new LinkedHashMap<>();
    Map<String, List<Pass>> reruns = new LinkedHashMap<>();
    try (Topic topic = arena.backlog(trial.seed(), events)) {
      for (int round = 1; round <= rounds; round++) {
        for (Contender contender : Contender.inTurn(contenders, round)) {
          if (contender == Contender.MANUAL && round > manualRounds) {
            continue;
          }
          Path folder = arena.folderFor(contender);
          backfills
              .computeIfAbsent(contender.title(), title -> new ArrayList<>())
              .add(Pass.time("Backfill " + round, trial.launcher(heap), contender, topic, folder));
          if (contender == Contender.CONSUMER) {
            continue;
          }
          if (!noRerun && contender != Contender.MANUAL) {
            reruns
                .computeIfAbsent(contender.title(), title -> new ArrayList<>())
                .add(
                    Pass.time(
                        "Nothing new " + round,
                        new Launcher(heap, List.of()),
                        contender,
                        topic,
                        folder));
          }
          arena.checker().check(folder.resolve("data"), topic.totals());
        }
      }
    }
    String base = Contender.TUNED.title();
    return Pass.report(
            String.format(
                Locale.ROOT,
                "Backfill of %,d events, Kafka to gold, in a heap of %s",
                events,
                heap),
            backfills,
            base)
        + (reruns.isEmpty()
            ? ""
            : Pass.report("A run with nothing new, after each backfill", reruns, base));
  }
}
