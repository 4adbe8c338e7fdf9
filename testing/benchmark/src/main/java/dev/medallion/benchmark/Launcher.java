package dev.medallion.benchmark;

import dev.medallion.benchmark.stock.ManualJob;
import dev.medallion.benchmark.stock.PlainConsumer;
import dev.medallion.benchmark.stock.TunedJob;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Starts contenders as whole processes, all with the same cores and heap. */
record Launcher(String heap, List<String> medallionOptions) {
  static final String AVAILABLE_NOW = "available-now";
  static final String CONTINUOUS = "continuous";
  static final Path ROOT = Path.of(System.getProperty("medallion.root", ".")).toAbsolutePath();

  /** {@code bin/medallion}, or the command in the system property {@code medallion.launcher}. */
  static String medallion() {
    return System.getProperty("medallion.launcher", ROOT.resolve("bin/medallion").toString());
  }

  /** Starts a contender in {@code folder}, with its tables under {@code data}. */
  Run start(Contender contender, Topic topic, Path folder, String trigger) throws IOException {
    Path storage = Files.createDirectories(folder).resolve("data");
    List<String> options =
        new ArrayList<>(
            List.of(
                "-Xms" + heap,
                "-Xmx" + heap,
                "-Djava.io.tmpdir=" + Files.createDirectories(folder.resolve("tmp"))));
    ProcessBuilder builder = new ProcessBuilder();
    Map<String, String> environment = builder.environment();
    environment.put("SPARK_LOCAL_IP", "127.0.0.1");
    if (contender == Contender.MEDALLION || contender == Contender.FIRST_RUN) {
      environment.put(
          ClassArchive.VARIABLE,
          contender == Contender.FIRST_RUN ? "off" : ClassArchive.CACHE.toString());
      options.addAll(medallionOptions);
      environment.putAll(
          Map.of(
              "JAVA_OPTS",
              String.join(" ", options),
              "MEDALLION_LOG",
              folder.resolve("medallion.log").toString(),
              "BENCHMARK_STORAGE",
              storage.toString(),
              "BENCHMARK_KAFKA",
              topic.servers(),
              "BENCHMARK_TOPIC",
              topic.name()));
      builder.command(
          medallion(),
          "run",
          ROOT.resolve("testing/benchmark/events.conf").toString(),
          trigger.equals(AVAILABLE_NOW) ? "--available-now" : "--set=trigger=" + trigger);
    } else {
      environment.put("CLASSPATH", stockClassPath());
      builder.command().add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
      builder.command().addAll(options);
      builder
          .command()
          .addAll(
              List.of(
                  "@" + ROOT.resolve("bin/jvm.options"),
                  "-Dlog4j2.configurationFile=" + ROOT.resolve("testing/benchmark/log4j2.properties")));
      builder.command().addAll(program(contender));
      builder.command().addAll(List.of(topic.servers(), topic.name(), storage.toString(), trigger));
    }
    return new Run(contender.title(), builder, folder);
  }

  private static List<String> program(Contender contender) {
    return switch (contender) {
      case TUNED ->
          List.of(
              "-XX:+UseParallelGC",
              "-XX:MetaspaceSize=256m",
              "-XX:ReservedCodeCacheSize=512m",
              TunedJob.class.getName());
      case MANUAL -> List.of(ManualJob.class.getName());
      default -> List.of("-XX:+UseParallelGC", PlainConsumer.class.getName());
    };
  }

  /** The libraries and this module, without the other modules of the project. */
  private static String stockClassPath() {
    return Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
        .filter(
            entry ->
                !Path.of(entry).startsWith(ROOT)
                    || Path.of(entry).startsWith(ROOT.resolve("testing/benchmark")))
        .collect(Collectors.joining(File.pathSeparator));
  }
}
