package dev.medallion.testkit.junit;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The manual's code is that of the example project, whose tests run it. */
class ManualTest {
  private static final Path ROOT = Path.of(System.getProperty("medallion.root"));
  private static final Pattern BLOCK =
      Pattern.compile("(?s)(?:<!-- from (\\S+) -->\\n)?```(?:java|hocon|xml)\\n(.*?)```");

  @ParameterizedTest
  @ValueSource(strings = {"docs/java.md", "docs/testing.md"})
  void eachBlockOfCodeStandsInTheFileThatItNames(String page) throws IOException {
    List<MatchResult> blocks =
        BLOCK.matcher(Files.readString(ROOT.resolve(page))).results().toList();

    assertThat(blocks).isNotEmpty();
    for (MatchResult block : blocks) {
      assertThat(block.group(1)).as("the file of%n%s", block.group(2)).isNotNull();
      assertThat(Files.readString(ROOT.resolve(block.group(1))))
          .containsIgnoringWhitespaces(block.group(2));
    }
  }
}
