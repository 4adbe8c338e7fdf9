package dev.medallion.dist;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.SharedData;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The archive, unpacked where a path has spaces, and run through a link from another folder. */
class ArchiveIT {
  private static final String NAME = "medallion-" + System.getProperty("medallion.version");

  @TempDir private static Path folder;

  @BeforeAll
  static void unpack() throws Exception {
    Files.createDirectory(folder.resolve("my programs"));
    run(
            "tar",
            "xzf",
            SharedData.project("packaging/dist/target/" + NAME + ".tar.gz").toString(),
            "-C",
            "my programs")
        .result();
    Files.createSymbolicLink(
        folder.resolve("medallion"), Path.of("my programs", NAME, "bin", "medallion"));
  }

  @Test
  void checksItsOwnExample() throws Exception {
    assertThat(run("./medallion", "--version").result())
        .isEqualTo(NAME.replaceFirst("-", " ") + "\n");
    assertThat(run("./medallion", "validate", home().resolve("conf/taxi.conf").toString()).result())
        .contains("valid");
  }

  @Test
  void hasOneFolderWithTheManualAndTheNoticesAndNothingForTests() throws IOException {
    assertThat(names(home().getParent())).containsExactly(NAME);
    assertThat(names(home().resolve("lib")))
        .noneMatch(
            jar ->
                jar.matches(
                    "(?i).*(junit|assertj|testkit|fixtures|mariadb|s3proxy|darwin|windows-amd64).*"));
    assertThat(home().resolve("docs/install.md")).isNotEmptyFile();
    assertThat(home().resolve("licenses/THIRD-PARTY.txt"))
        .content()
        .contains("org.apache.spark:spark-sql_2.13");
    assertThat(home().resolve("licenses/notices"))
        .isDirectoryRecursivelyContaining("glob:**/spark-sql_2.13-*/META-INF/NOTICE");
  }

  @Test
  void saysHowToAddMySqlsDriver() throws Exception {
    Files.writeString(
        folder.resolve("mysql.conf"),
        """
        pipeline = copy
        flows.orders {
          source { type = mysql, jdbc-url = "jdbc:mysql://127.0.0.1:1/shop", table = orders }
          sink { type = file, path = out }
        }
        """);

    Program copy = run("./medallion", "run", "mysql.conf");

    assertThat(copy.status()).isOne();
    assertThat(copy.errors()).contains("Put the jar of com.mysql:mysql-connector-j in");
  }

  @Test
  void bashCompletesACommand() throws Exception {
    String script =
        """
        eval "$(./medallion completion)"
        COMP_LINE='medallion vali' COMP_WORDS=(medallion vali) COMP_CWORD=1
        _complete_medallion
        echo "${COMPREPLY[@]}"
        """;

    assertThat(run("bash", "-c", script).result()).isEqualTo("validate\n");
  }

  private static Path home() {
    return folder.resolve("my programs").resolve(NAME);
  }

  private static List<String> names(Path parent) throws IOException {
    try (Stream<Path> files = Files.list(parent)) {
      return files.map(file -> file.getFileName().toString()).toList();
    }
  }

  private static Program run(String... command) throws IOException {
    return new Program(folder, Map.of(), List.of(command));
  }
}
