package dev.medallion.benchmark;

import dev.medallion.benchmark.baseline.PlainConsumer;
import dev.medallion.benchmark.baseline.TunedJob;
import dev.medallion.benchmark.baseline.UntunedJob;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Starts jobs as whole processes, all with the same cores and heap. */
record JobLauncher(String heap, String medallionOptions) {
  static final String AVAILABLE_NOW = "available-now";
  static final Path ROOT = Path.of(System.getProperty("medallion.root", ".")).toAbsolutePath();
  static final Path FILES = ROOT.resolve("testing/benchmark");

  /** {@code bin/medallion}, or the command in the system property {@code medallion.launcher}. */
  static String medallion() {
    return System.getProperty("medallion.launcher", ROOT.resolve("bin/medallion").toString());
  }

  /** Starts a job in {@code folder}, with its tables under {@code data}. */
  MeasuredProcess start(BenchmarkedJob job, EventTopic topic, Path folder, String trigger)
      throws IOException {
    if (job != BenchmarkedJob.MEDALLION && job != BenchmarkedJob.FIRST_RUN) {
      return new MeasuredProcess(job.name(), baseline(job, topic, folder, trigger), folder);
    }
    String mode = trigger.equals(AVAILABLE_NOW) ? "--available-now" : "--set=trigger=" + trigger;
    ProcessBuilder builder = medallion(topic, folder, List.of("run", FILES + "/events.conf", mode));
    if (job == BenchmarkedJob.FIRST_RUN) {
      builder.environment().put(ClassArchive.VARIABLE, "off");
    }
    return new MeasuredProcess(job.name(), builder, folder);
  }

  /** A command of Medallion's, with the variables that {@code events.conf} reads. */
  ProcessBuilder medallion(EventTopic topic, Path folder, List<String> arguments)
      throws IOException {
    ProcessBuilder builder = new ProcessBuilder(medallion());
    builder.command().addAll(arguments);
    Map<String, String> environment = builder.environment();
    environment.put("SPARK_LOCAL_IP", "127.0.0.1");
    environment.put(
        ClassArchive.VARIABLE, ClassArchive.OFF ? "off" : ClassArchive.CACHE.toString());
    environment.put("JAVA_OPTS", String.join(" ", javaOptions(folder)) + " " + medallionOptions);
    environment.put("MEDALLION_LOG", folder + "/medallion.log");
    environment.put("BENCHMARK_STORAGE", folder + "/data");
    environment.put("BENCHMARK_KAFKA", topic.servers());
    environment.put("BENCHMARK_TOPIC", topic.name());
    return builder;
  }

  private ProcessBuilder baseline(BenchmarkedJob job, EventTopic topic, Path folder, String trigger)
      throws IOException {
    List<String> command = new ArrayList<>(List.of(System.getProperty("java.home") + "/bin/java"));
    command.addAll(javaOptions(folder));
    command.add("@" + ROOT.resolve("bin/jvm.options"));
    command.add("-Dlog4j2.configurationFile=" + FILES.resolve("log4j2.properties"));
    command.addAll(program(job));
    command.addAll(List.of(topic.servers(), topic.name(), folder + "/data", trigger));
    ProcessBuilder builder = new ProcessBuilder(command);
    builder
        .environment()
        .putAll(Map.of("SPARK_LOCAL_IP", "127.0.0.1", "CLASSPATH", baselineClassPath()));
    return builder;
  }

  /** A killed process leaves its temporary files behind, so they go in its own folder. */
  private List<String> javaOptions(Path folder) throws IOException {
    Path temporary = Files.createDirectories(folder.resolve("tmp"));
    return List.of("-Xms" + heap, "-Xmx" + heap, "-Djava.io.tmpdir=" + temporary);
  }

  private static List<String> program(BenchmarkedJob job) {
    return switch (job) {
      case TUNED ->
          List.of(
              "-XX:+UseParallelGC",
              "-XX:MetaspaceSize=256m",
              "-XX:ReservedCodeCacheSize=512m",
              TunedJob.class.getName());
      case MANUAL -> List.of(UntunedJob.class.getName());
      default -> List.of("-XX:+UseParallelGC", PlainConsumer.class.getName());
    };
  }

  /** The libraries and this module, without the other modules of the project. */
  private static String baselineClassPath() {
    return Stream.of(System.getProperty("java.class.path").split(java.io.File.pathSeparator))
        .filter(entry -> !Path.of(entry).startsWith(ROOT) || Path.of(entry).startsWith(FILES))
        .collect(Collectors.joining(java.io.File.pathSeparator));
  }
}
