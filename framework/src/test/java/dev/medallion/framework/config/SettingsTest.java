package dev.medallion.framework.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SettingsTest {
  private static final Option<String> PATH = Option.location("path");

  @TempDir private Path folder;

  @ParameterizedTest
  @CsvSource({"UTF-8, true", "UTF-16LE, true", "UTF-16BE, true", "UTF-16LE, false"})
  void fileIsReadAsEditorsSaveIt(String charset, boolean marked) throws IOException {
    for (String lineEnd : List.of("\n", "\r\n", "\r")) {
      Path file =
          Files.writeString(
              folder.resolve("a.conf"),
              (marked ? "\uFEFF" : "") + "# note" + lineEnd + "name = \"Zoë\"" + lineEnd,
              Charset.forName(charset));

      assertThat(Settings.read(file, List.of()).get(Option.text("name"))).isEqualTo("Zoë");
    }
  }

  @Test
  void legacyCodePageIsHarmlessInACommentAndRefusedInAValue() throws IOException {
    Path comment =
        Files.writeString(
            folder.resolve("a.conf"), "# für später\nname = a", StandardCharsets.ISO_8859_1);
    Path value =
        Files.writeString(
            folder.resolve("b.conf"), "\nname = \"Zoë\"", StandardCharsets.ISO_8859_1);

    assertThat(Settings.read(comment, List.of()).get(Option.text("name"))).isEqualTo("a");
    assertThatThrownBy(() -> Settings.read(value, List.of()))
        .hasMessageContainingAll("b.conf:2", "Save it as UTF-8");
  }

  @Test
  void pathResolvesAgainstTheFileThatStatesIt() throws IOException {
    Files.writeString(
        Files.createDirectory(folder.resolve("shared")).resolve("more.conf"), "inner.path = x");
    Settings settings =
        Settings.read(
            Files.writeString(folder.resolve("a.conf"), "include \"shared/more\"\npath = y"),
            List.of("set.path=z"));

    assertThat(settings.get(PATH)).isEqualTo(folder.resolve("y").toString());
    assertThat(settings.get(Option.section("inner")).get(PATH))
        .isEqualTo(folder.resolve("shared/x").toString());
    assertThat(settings.get(Option.section("set")).get(PATH))
        .isEqualTo(folder.resolve("z").toString());
  }

  @Test
  void missingIncludeAndBadSyntaxAreProblemsWithAPlace() throws IOException {
    Path including = Files.writeString(folder.resolve("a.conf"), "include \"absent.conf\"");
    Path broken = Files.writeString(folder.resolve("b.conf"), "a = 1\nb = host:9092");

    assertThatThrownBy(() -> Settings.read(including, List.of()))
        .isInstanceOf(InvalidSettingsException.class)
        .hasMessageEndingWith("absent.conf: no such file.");
    assertThatThrownBy(() -> Settings.read(broken, List.of()))
        .hasMessageStartingWith(broken + ":2: ");
  }

  @Test
  void valuesAreNeverGuessedAt() {
    List<Option<?>> options =
        List.of(
            Option.flag("flag"),
            Option.count("count"),
            Option.duration("wait"),
            Option.text("name").required());

    assertThat(Settings.parse("flag = ture, count = 1.5, wait = 5").check(options).errors())
        .extracting(Problem::key)
        .containsExactly("flag", "count", "wait", "name");
  }

  @Test
  void summaryHoldsNoSecret() {
    Settings settings =
        Settings.parse(
            "url = \"jdbc:x://ann:hunter2@host/db?password=hunter2&ssl=true\", key = hunter2, properties { \"sasl.jaas.config\" = hunter2, acks = all }");

    assertThat(
            settings.summary(
                List.of(
                    Option.text("url"),
                    Option.text("key").secret(),
                    Option.properties("properties"))))
        .isEqualTo(
            "url=jdbc:x://ann:***@host/db?password=***&ssl=true, key=***, properties={acks=all, sasl.jaas.config=***}");
  }
}
