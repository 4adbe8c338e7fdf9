package dev.medallion.cli.produce;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextOptions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class KafkaValueReaderTest {
  @Test
  void warnsWhereAPointMayMarkThousands(@TempDir Path folder) throws IOException {
    Path file = folder.resolve("fees.csv");

    assertThat(warnings(file, "name;fee\na;1.200\nb;80\n"))
        .singleElement()
        .asString()
        .contains("does not show its decimal mark", "decimal-separator");
    assertThat(warnings(file, "name;fee\na;1.200\nb;80,50\n"))
        .singleElement()
        .asString()
        .contains("has decimal commas");
    assertThat(warnings(file, "name;fee\na;1.200\nb;80.50\n")).isEmpty();
  }

  private static List<String> warnings(Path file, String text) throws IOException {
    List<String> warnings = new ArrayList<>();
    TextFile csv = TextFile.local(Files.writeString(file, text), TextOptions.detected());
    new KafkaValueReader(csv, warnings::add).forEach(record -> {});
    return warnings;
  }
}
