package dev.medallion.cli.command;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.internal.secrets.Keystore;
import dev.medallion.framework.secrets.Secret;
import java.io.ByteArrayInputStream;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import picocli.CommandLine;

class SecretCommandTest {
  private record Outcome(int status, String output) {}

  private final Path file;
  private final Map<String, String> environment = new HashMap<>();

  SecretCommandTest(@TempDir Path folder) {
    file = folder.resolve("keys");
    environment.put("MEDALLION_KEYSTORE", file.toString());
    environment.put("MEDALLION_KEYSTORE_PASSWORD", "phrase");
  }

  @Test
  void valueFromStandardInputIsStoredListedAndRemoved() {
    Keystore keystore = new Keystore(file, new Secret("phrase"));

    assertThat(run("hunter2\n", "set", "warehouse").output())
        .startsWith("Stored")
        .doesNotContain("hunter2");
    assertThat(keystore.get("warehouse").reveal()).isEqualTo("hunter2");
    assertThat(run("", "list")).isEqualTo(new Outcome(0, "warehouse"));
    assertThat(run("", "remove", "warehouse").status()).isZero();
    assertThat(keystore.names()).isEmpty();
  }

  @Test
  void flagWinsOverTheEnvironment() {
    Path other = file.resolveSibling("other");

    assertThat(run("", "list", "--keystore", other.toString()).output())
        .startsWith("There is no keystore at " + other);
  }

  @Test
  void valueAsAnArgumentIsRefusedAndNotRepeated() {
    Outcome outcome = run("", "set", "warehouse", "hunter2");

    assertThat(outcome.status()).isEqualTo(2);
    assertThat(outcome.output()).contains("standard input").doesNotContain("hunter2");
    assertThat(run("x", "set", "warehouse=hunter2").output())
        .contains("name")
        .doesNotContain("hunter2");
    assertThat(file).doesNotExist();
  }

  @Test
  void whatIsMissingIsNamed() {
    assertThat(run("\n", "set", "a").output()).contains("The value is empty");
    environment.remove("MEDALLION_KEYSTORE_PASSWORD");
    assertThat(run("x", "set", "a").output()).contains("MEDALLION_KEYSTORE_PASSWORD");
    environment.clear();
    assertThat(run("x", "set", "a").output()).contains("--keystore");
  }

  private Outcome run(String input, String... arguments) {
    StringWriter output = new StringWriter();
    SecretCommand command =
        new SecretCommand(environment, new ByteArrayInputStream(input.getBytes(UTF_8)), null);
    int status =
        new CommandLine(command)
            .setOut(new PrintWriter(output))
            .setErr(new PrintWriter(output))
            .setExecutionExceptionHandler(
                (failure, line, parsed) -> {
                  output.append(failure.getMessage());
                  return 1;
                })
            .execute(arguments);
    return new Outcome(status, output.toString().strip());
  }
}
