package dev.medallion.cli.logging;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.cli.output.ProgressDisplay;
import dev.medallion.internal.Json;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.MDC;

/** Each test reads what Log4j writes in a process of its own, since it is set up once for each. */
class LoggingSetupTest {
  private record Ended(int status, List<String> err) {}

  @TempDir private Path folder;

  @Test
  void standardErrorHoldsNothingButJsonWithTheContextAndWithoutSecrets() throws Exception {
    Ended ended = log(Map.of("MEDALLION_LOG", "stderr", "MEDALLION_LOG_FORMAT", "JSON"));

    List<JsonNode> entries = ended.err().stream().map(Json::tree).toList();
    assertThat(entries)
        .map(entry -> entry.get("level").asText() + " " + entry.get("message").asText())
        .containsExactly(
            "INFO Read \"3\"\nrecords in Zürich, ${env:HOME}.",
            "WARN Cannot reach jdbc:postgresql://db/x?password=***&ssl=true",
            "WARN A library warns.",
            "INFO No bar.");
    assertThat(entries.get(0).properties())
        .map(field -> field.getKey() + "=" + field.getValue().asText())
        .contains(
            "pipeline=taxi",
            "job=silver.trips",
            "run=r1",
            "batch=7",
            "trace_id=t1",
            "logger=dev.medallion.Job")
        .noneMatch(field -> field.startsWith("exception") || field.startsWith("foreign"));
    assertThat(Instant.parse(entries.get(0).get("time").asText())).isBefore(Instant.now());
    assertThat(entries.get(1).get("exception").asText())
        .contains("Caused by: java.io.IOException: s3://me:***@lake", "\tat ");
    assertThat(entries.get(2).has("job")).isFalse();
    assertThat(ended.err().toString()).doesNotContain("hunter2");
  }

  @Test
  void aPlainFileHasEverythingAndTheTerminalOnlyOwnWarnings() throws Exception {
    Path file = folder.resolve("my 100% logs/medallion.log");
    Ended ended = log(Map.of("MEDALLION_LOG", file.toString(), "MEDALLION_LOG_LEVEL", "debug"));

    assertThat(file)
        .content(UTF_8)
        .contains(
            "[main] pipeline=taxi job=silver.trips run=r1 batch=7 trace_id=t1 Job: Read \"3\"",
            "password=***&ssl=true",
            "Caused by: java.io.IOException: s3://me:***@lake",
            "Job: A detail.",
            "[main] Library: A library chatters.")
        .doesNotContain("hunter2");
    assertThat(String.join("\n", ended.err()))
        .contains("Cannot reach jdbc:postgresql://db/x?password=***&ssl=true", "A bar.")
        .doesNotContain("Read", "library", "IOException");
  }

  @Test
  void aFileThatCannotBeWrittenIsRefusedOnlyIfItWasAskedFor() throws Exception {
    Path noFolder = Files.createFile(folder.resolve("file"));
    Path file = noFolder.resolve("medallion.log");

    assertThat(log(Map.of("MEDALLION_LOG", file.toString())))
        .isEqualTo(
            new Ended(
                2,
                List.of(
                    "MEDALLION_LOG: "
                        + file
                        + " cannot be written. Name another file, or stderr.")));
    assertThat(log(Map.of("XDG_STATE_HOME", noFolder.toString())).status()).isZero();
    assertThat(folder.resolve("medallion-" + System.getProperty("user.name") + "/medallion.log"))
        .content(UTF_8)
        .contains("Cannot reach");
  }

  @Test
  void aMistypedFormatIsMisuse() throws Exception {
    assertThat(log(Map.of("MEDALLION_LOG_FORMAT", "jsno")))
        .isEqualTo(
            new Ended(
                2, List.of("MEDALLION_LOG_FORMAT: \"jsno\" is not known. Did you mean \"json\"?")));
  }

  private Ended log(Map<String, String> environment) throws Exception {
    ProcessBuilder builder =
        new ProcessBuilder(
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            "-XX:TieredStopAtLevel=1",
            "-Dmedallion.terminal=true",
            "-Djava.io.tmpdir=" + folder,
            Program.class.getName());
    builder.environment().clear();
    builder.environment().put("CLASSPATH", System.getProperty("java.class.path"));
    builder.environment().putAll(environment);
    Process process = builder.start();
    List<String> err = process.errorReader(UTF_8).lines().toList();
    return new Ended(process.waitFor(), err);
  }

  /** Logs as a job and a library would. */
  static final class Program {
    private Program() {}

    public static void main(String[] arguments) {
      LoggingSetup.configure();
      Logger own = LoggerFactory.getLogger("dev.medallion.Job");
      Logger library = LoggerFactory.getLogger("org.apache.spark.Library");
      MDC.setContextMap(
          Map.of(
              "pipeline",
              "taxi",
              "job",
              "silver.trips",
              "run",
              "r1",
              "batch",
              "7",
              "trace_id",
              "t1",
              "foreign",
              "hunter2"));
      own.debug("A detail.");
      own.info("Read \"{}\"\nrecords in Zürich, {}.", 3, "${env:HOME}");
      own.warn(
          "Cannot reach {}",
          "jdbc:postgresql://db/x?password=hunter2&ssl=true",
          new IllegalStateException(new IOException("s3://me:hunter2@lake")));
      MDC.clear();
      library.warn("A library warns.");
      library.info("A library chatters.");
      LoggerFactory.getLogger("org.apache.http.wire").debug("x-amz-security-token: hunter2");
      System.err.println(!ProgressDisplay.eraseLine().isEmpty() ? "A bar." : "No bar.");
    }
  }
}
