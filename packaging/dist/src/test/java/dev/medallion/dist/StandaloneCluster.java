package dev.medallion.dist;

import static org.awaitility.Awaitility.await;

import dev.medallion.sandbox.Loopback;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Spark's standalone master and two workers of one core each, on the loopback address. */
final class StandaloneCluster implements AutoCloseable {
  private static final int WORKERS = 2;
  private static final Pattern EXECUTOR = Pattern.compile("--executor-id (\\d+) .*--app-id (\\S+)");

  private final SparkHome spark;
  private final Path folder;
  private final String url;
  private final List<Program> daemons = new ArrayList<>();

  StandaloneCluster(SparkHome spark, Path folder) {
    this.spark = spark;
    this.folder = folder;
    this.url = "spark://" + Loopback.HOST + ":" + Loopback.claim(0);
  }

  void start() throws IOException {
    Program master = daemon("master.Master", "--port", String.valueOf(URI.create(url).getPort()));
    await().atMost(Duration.ofMinutes(2)).until(() -> master.errors().contains("ALIVE"));
    for (int worker = 0; worker < WORKERS; worker++) {
      daemon(
          "worker.Worker",
          "--cores",
          "1",
          "--memory",
          "2g",
          "--work-dir",
          folder.resolve("work").toString(),
          url);
    }
    await()
        .atMost(Duration.ofMinutes(2))
        .until(() -> master.errors().split("Registering worker").length > WORKERS);
  }

  /** Runs a command with its driver here, and its tasks on the workers. */
  Program submit(Map<String, String> environment, String... command) throws IOException {
    List<String> options = new ArrayList<>(List.of("--master", url));
    for (String setting :
        List.of(
            "spark.ui.enabled=false",
            "spark.executor.extraJavaOptions=" + SparkHome.QUICK_START,
            "spark.scheduler.minRegisteredResourcesRatio=1",
            "spark.cores.max=" + WORKERS,
            "spark.sql.shuffle.partitions=" + WORKERS,
            "spark.databricks.delta.snapshotPartitions=" + WORKERS)) {
      options.addAll(List.of("--conf", setting));
    }
    return spark.submit(folder, environment, options, command);
  }

  /** An executor whose log shows a task that has begun and not ended. */
  Optional<ProcessHandle> busyExecutor() throws IOException {
    for (ProcessHandle child :
        daemons.stream().flatMap(daemon -> daemon.handle().children()).toList()) {
      Matcher ids = EXECUTOR.matcher(commandLine(child));
      if (ids.find()) {
        Path file =
            folder.resolve("work").resolve(ids.group(2)).resolve(ids.group(1)).resolve("stderr");
        String log = Files.readString(file);
        if (log.lastIndexOf("Running task") > log.lastIndexOf("Finished task")) {
          return Optional.of(child);
        }
      }
    }
    return Optional.empty();
  }

  @Override
  public void close() {
    daemons.forEach(Program::close);
  }

  private Program daemon(String mainClass, String... arguments) throws IOException {
    List<String> all = new ArrayList<>(List.of("--host", Loopback.HOST, "--webui-port", "0"));
    all.addAll(List.of(arguments));
    Program daemon = spark.start(folder, Map.of(), "org.apache.spark.deploy." + mainClass, all);
    daemons.add(daemon);
    return daemon;
  }

  private static String commandLine(ProcessHandle process) {
    return process.info().commandLine().orElse("");
  }
}
