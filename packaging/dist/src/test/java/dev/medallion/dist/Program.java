package dev.medallion.dist;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** A process that a test started, with its output in files. Closing it ends it and its children. */
final class Program implements AutoCloseable {
  private static final Duration LONGEST = Duration.ofMinutes(10);

  private final Process process;
  private final Path out;
  private final Path err;

  Program(Path folder, Map<String, String> environment, List<String> command) throws IOException {
    out = Files.createTempFile(folder, "out-", ".log");
    err = Files.createTempFile(folder, "err-", ".log");
    ProcessBuilder builder = new ProcessBuilder(command).directory(folder.toFile());
    builder.environment().put("JAVA_HOME", System.getProperty("java.home"));
    builder.environment().put("MEDALLION_LOG", folder.resolve("medallion.log").toString());
    builder.environment().put("MEDALLION_CACHE", "off");
    // A client that is left without keys must fail, and not ask a metadata address.
    builder.environment().put("AWS_EC2_METADATA_DISABLED", "true");
    builder.environment().putAll(environment);
    process = builder.redirectOutput(out.toFile()).redirectError(err.toFile()).start();
  }

  ProcessHandle handle() {
    return process.toHandle();
  }

  /** Waits for the exit status. */
  int status() throws InterruptedException {
    if (!process.waitFor(LONGEST.toSeconds(), TimeUnit.SECONDS)) {
      close();
    }
    return process.exitValue();
  }

  /** Waits for success, and returns the standard output. */
  String result() throws IOException, InterruptedException {
    int status = status();
    List<String> errors = errors().lines().toList();
    assertThat(status)
        .as(
            "%s%n%s",
            Files.readString(out),
            String.join("\n", errors.subList(Math.max(0, errors.size() - 40), errors.size())))
        .isZero();
    return Files.readString(out);
  }

  String errors() throws IOException {
    return new String(Files.readAllBytes(err), UTF_8);
  }

  @Override
  public void close() {
    List<ProcessHandle> children = process.descendants().toList();
    process.destroyForcibly().onExit().join();
    children.forEach(ProcessHandle::destroyForcibly);
  }
}
