package dev.medallion.benchmark;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

@CommandLine.Command(
    name = "nothing-new",
    description = "Fills the tables once, and then times runs that find nothing to do.")
final class NothingNew implements Callable<Integer> {
  private static final List<Contender> CONTENDERS = List.of(Contender.MEDALLION, Contender.TUNED);

  @CommandLine.Mixin private Trial trial;

  @Option(
      names = "--events",
      converter = Benchmark.Count.class,
      description = "Records in the tables (${DEFAULT-VALUE}).")
  private int events = 100_000;

  @Option(
      names = "--rounds",
      converter = Benchmark.Count.class,
      description = "Runs of each contender (${DEFAULT-VALUE}).")
  private int rounds = 5;

  @Option(names = "--heap", description = "Each contender's heap (${DEFAULT-VALUE}).")
  private String heap = "4g";

  @Override
  public Integer call() throws IOException, InterruptedException {
    return Arena.hold(this::measure);
  }

  private String measure(Arena arena) throws IOException, InterruptedException {
    Map<String, List<Pass>> passes = new LinkedHashMap<>();
    Map<Contender, Path> folders = new LinkedHashMap<>();
    try (Topic topic = arena.backlog(trial.seed(), events)) {
      for (Contender contender : CONTENDERS) {
        Path folder = arena.folderFor(contender);
        folders.put(contender, folder);
        Pass.time("Backfill", new Launcher(heap, List.of()), contender, topic, folder);
      }
      for (int round = 1; round <= rounds; round++) {
        for (Contender contender : Contender.inTurn(CONTENDERS, round)) {
          passes
              .computeIfAbsent(contender.title(), title -> new ArrayList<>())
              .add(
                  Pass.time(
                      "Nothing new " + round,
                      trial.launcher(heap),
                      contender,
                      topic,
                      Objects.requireNonNull(folders.get(contender))));
        }
      }
      folders
          .values()
          .forEach(folder -> arena.checker().check(folder.resolve("data"), topic.totals()));
    }
    return Pass.report(
        String.format(Locale.ROOT, "A run with nothing new, after %,d events", events),
        passes,
        Contender.TUNED.title());
  }
}
