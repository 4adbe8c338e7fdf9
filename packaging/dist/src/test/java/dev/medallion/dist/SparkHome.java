package dev.medallion.dist;

import dev.medallion.fixtures.SharedData;
import dev.medallion.sandbox.Loopback;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** An installation of Spark, which knows nothing of Medallion. */
record SparkHome(Path path) {
  static final Path JAR =
      SharedData.project(
          "packaging/spark-submit/target/medallion-"
              + System.getProperty("medallion.version")
              + "-spark.jar");

  /** The runs are short, so the optimising compiler only costs time. */
  static final String QUICK_START = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC";

  /** Links those jars of Spark's distribution that Medallion uses into a new installation. */
  static SparkHome assemble(Path folder) throws IOException {
    Path jars = Files.createDirectories(folder.resolve("jars"));
    Stream<String> netty =
        classPath("cli/target/classpath").filter(jar -> jar.contains("/io/netty/"));
    for (String jar :
        Stream.concat(classPath("packaging/spark-submit/target/spark-classpath"), netty).toList()) {
      Files.createSymbolicLink(jars.resolve(Path.of(jar).getFileName()), Path.of(jar));
    }
    return new SparkHome(folder);
  }

  List<Path> jars() throws IOException {
    try (Stream<Path> jars = Files.list(path.resolve("jars"))) {
      return jars.toList();
    }
  }

  /** Starts one of Spark's own programs. */
  Program start(
      Path folder, Map<String, String> environment, String mainClass, List<String> arguments)
      throws IOException {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(List.of(QUICK_START.split(" ")));
    command.addAll(
        List.of(
            "@" + SharedData.project("bin/jvm.options"),
            "-Xmx2g",
            "-Dspark.master.rest.enabled=false",
            "-cp",
            path.resolve("jars") + "/*",
            mainClass));
    command.addAll(arguments);
    return new Program(folder, with(environment), command);
  }

  /** Starts a command of Medallion's, through Spark's own script where the installation has it. */
  Program submit(
      Path folder, Map<String, String> environment, List<String> options, String... command)
      throws IOException {
    List<String> arguments = new ArrayList<>(options);
    arguments.add(JAR.toString());
    arguments.addAll(List.of(command));
    Path script = path.resolve("bin/spark-submit");
    if (!Files.exists(script)) {
      return start(folder, environment, "org.apache.spark.deploy.SparkSubmit", arguments);
    }
    arguments.addAll(0, List.of("bash", script.toString(), "--driver-java-options", QUICK_START));
    return new Program(folder, with(environment), arguments);
  }

  private Map<String, String> with(Map<String, String> environment) {
    Map<String, String> all = new HashMap<>(environment);
    all.putAll(
        Map.of(
            "SPARK_HOME",
            path.toString(),
            "SPARK_SCALA_VERSION",
            "2.13",
            "SPARK_LOCAL_IP",
            Loopback.HOST));
    return all;
  }

  private static Stream<String> classPath(String file) throws IOException {
    return Stream.of(Files.readString(SharedData.project(file)).strip().split(File.pathSeparator));
  }
}
