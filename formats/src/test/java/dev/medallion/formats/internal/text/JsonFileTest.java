package dev.medallion.formats.internal.text;

import static dev.medallion.formats.internal.text.Texts.file;
import static dev.medallion.formats.internal.text.Texts.records;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class JsonFileTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "{\"a\":\"}\\\"\"}\n{\"a\":[2]}",
        "\ufeff{\"a\":\"}\\\"\"}\r\n\r\n  \r\n{\"a\":[2]}\r\n",
        "{\"a\":\"}\\\"\"}\r{\"a\":[2]}\r",
        "[{\"a\":\"}\\\"\"},{\"a\":[2]}]",
        "\ufeff\n[\n  {\n \"a\": \"}\\\"\"\n  },\n  {\"a\": [\n2]},\n]\n",
        "[{\"a\":\"}\\\"\"},\n{\"a\":[2]}]",
        "[{\"a\":\"}\\\"\"}]\n[{\"a\":[2]}]\n",
        "{\n  \"a\": \"}\\\"\"\n}\n{\n  \"a\": [2]\n}\n"
      })
  void everyFormGivesTheSameRecords(String text) {
    assertThat(records(file(text, "")))
        .map(record -> record.replaceAll("\\s", ""))
        .containsExactly("{\"a\":\"}\\\"\"}", "{\"a\":[2]}");
  }

  @ParameterizedTest
  @ValueSource(strings = {"{\"a\":", "{", "[1,2]", "[INFO] started", "not json", "{\"a\":\"open"})
  void brokenFirstLineIsOneRecord(String first) {
    assertThat(records(file(first + "\n{\"a\":1}\n{\"a\":2}\n", "")))
        .containsExactly(first, "{\"a\":1}", "{\"a\":2}");
  }

  @Test
  void arrayThatIsCutShortSaysSo() {
    assertThat(records(file("[{\"a\":1},", ""))).containsExactly("{\"a\":1}", "!");
    assertThat(records(file("[{\"a\":1},{\"a\"", ""))).containsExactly("{\"a\":1}", "{\"a\"");
    assertThat(records(file("[]", ""))).isEmpty();
  }

  @Test
  void recordPastTheLimitHarmsNoOther() {
    String large = "{\"a\":\"" + "x".repeat(200_000) + "\"}";

    assertThat(records(file("{}\n" + large + "\n{}", "max-record-size = 8")))
        .containsExactly("{}", "!{\"a\":\"xxx", "{}");
    assertThat(records(file("[{}," + large + ",{}]", "max-record-size = 8")))
        .containsExactly("{}", "!{\"a\":\"xxx", "{}");
  }

  @Test
  void partsGiveEachLineOnceWhereverTheyAreCut() {
    String text = "\ufeff{\"a\":1}\r\n\r\n{\"a\":22}\n\ufeff{}\r{\"é\":3}";
    JsonFile json = file(text, "").json();
    for (int step = 1; step < 20; step++) {
      List<String> found = new ArrayList<>();
      for (long from = 0; from < text.getBytes(UTF_8).length; from += step) {
        found.addAll(records(json, from, from + step));
      }

      assertThat(found)
          .as("parts of %d", step)
          .containsExactly("{\"a\":1}", "{\"a\":22}", "{}", "{\"é\":3}");
    }
  }
}
