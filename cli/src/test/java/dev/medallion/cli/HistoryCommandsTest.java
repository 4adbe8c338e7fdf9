package dev.medallion.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.medallion.cli.Terminal.Outcome;
import dev.medallion.internal.Json;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class HistoryCommandsTest {
  private static final String VALUE = "ada@example.org";
  private static final String BRONZE =
      "pipeline = p, storage = data\nbronze.b.source { type = file, path = in.csv }\n";

  @TempDir private Path folder;
  private Terminal terminal;
  private String file;

  @BeforeEach
  void start(TestSpark spark) throws IOException {
    terminal = new Terminal(spark);
    file = folder.resolve("p.conf").toString();
    Files.writeString(
        folder.resolve("in.csv"), "id,email\n1,%s\n2,%s\nx,none\n".formatted(VALUE, VALUE));
  }

  @Test
  void failureOfLastNightIsToldWithItsRemedyAndWithoutItsValues() throws Exception {
    write(
        """
        silver.s { from = bronze.b, schema = "id INT, email STRING", freshness-target = "1 day" }
        gold.g { sql = "SELECT id, email FROM silver.s", key = [email], freshness-target = "1 ms" }
        """);
    assertThat(terminal.run("run", file, "--available-now").err()).contains(VALUE);

    Outcome status = terminal.run("status", file, "--check");
    assertThat(status.status()).isOne();
    assertThat(status.out())
        .containsPattern("Warning: gold.g: It failed at .*Key not unique.*Correct the input rows")
        .containsPattern("Warning: gold.g: It is .* behind, and misses its freshness target")
        .containsSubsequence("run started", "job failed", "run failed")
        .containsPattern("silver.s +1 +3 +2 +1\n")
        .doesNotContain(VALUE, "Warning: silver.s");
    Outcome served =
        terminal.runUntil(
            page -> {
              assertThat(Terminal.fetch(page.resolve("metrics")))
                  .containsPattern("freshness_target_seconds\\S+silver.s.} 86400")
                  .containsPattern("freshness_seconds\\S+gold.g.} ");
              assertThat(Terminal.fetch(page.resolve("api/status")))
                  .contains("\"state\":\"failed\"", "\"targetMet\":false");
            },
            "serve",
            file);
    assertThat(served.status()).as(served.err()).isZero();

    write(
        """
        silver.s { from = bronze.b, schema = "id BIGINT, email STRING" }
        gold.g { sql = "SELECT id, email FROM silver.s", key = [id], freshness-target = "1 day" }
        """);
    assertThat(terminal.run("rebuild", file, "silver.s").status()).isZero();
    assertThat(terminal.run("audit", file).status()).isZero();
    String edit = "gold.g.sql=SELECT id FROM silver.s";
    assertThat(terminal.run("status", file, "--set", edit, "--format", "json").out())
        .contains(
            "the query was edited. Run `medallion rebuild %s gold.g --set '%s'`."
                .formatted(file, edit));

    Outcome fixed = terminal.run("status", file, "--check", "--format", "json");
    JsonNode gold = Json.tree(fixed.out()).at("/jobs/2");
    assertThat(fixed.status()).as(fixed.out()).isZero();
    assertThat(gold.get("freshnessTargetMet").asBoolean()).isTrue();
    assertThat(gold.get("lastFailure").isNull()).isTrue();
    assertThat(terminal.run("query", file, "SELECT * FROM history", "--format", "json").out())
        .containsSubsequence(
            "\"job-failed\"", "\"rebuilt\"", "\"run-finished\"", "\"audit-balanced\"")
        .contains("Changed id from INT to BIGINT.", "\"rejected\":1")
        .doesNotContain(VALUE, "run-killed");
  }

  @Test
  void historyThatCannotBeWrittenStopsNoData() throws IOException {
    write("");
    Files.writeString(Files.createDirectory(folder.resolve("data")).resolve("history"), "a file");

    assertThat(terminal.run("run", file, "--available-now").status()).isZero();

    assertThat(terminal.run("status", file).out())
        .containsPattern("bronze.b +stopped +batch 0")
        .contains("nothing.");
  }

  @Test
  void misspeltTargetIsRecognised() throws IOException {
    write("bronze.b.freshnes-target = 1 day");

    assertThat(terminal.run("validate", file).err()).contains("Did you mean \"freshness-target\"?");
  }

  @Test
  void targetMustBeALengthOfTime() throws IOException {
    write("bronze.b.freshness-target = soon");

    Outcome refused = terminal.run("validate", file);

    assertThat(refused.status()).isEqualTo(2);
    assertThat(refused.err()).contains("p.conf:3: bronze.b.freshness-target");
  }

  private void write(String tables) throws IOException {
    Files.writeString(Path.of(file), BRONZE + tables);
  }
}
