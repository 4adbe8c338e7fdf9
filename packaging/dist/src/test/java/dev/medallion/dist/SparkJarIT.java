package dev.medallion.dist;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The jar for {@code spark-submit}, on a Spark that has nothing but its own libraries. */
class SparkJarIT {
  private static final List<String> LOCAL =
      List.of("--master", "local[2]", "--conf", "spark.ui.enabled=false");

  @TempDir private Path folder;
  private SparkHome spark;

  @BeforeEach
  void assembleSpark() throws IOException {
    spark = SparkHome.assemble(folder.resolve("spark"));
  }

  /** JUnit warns of each link that leads out of a folder which it deletes. */
  @AfterEach
  void unlinkSpark() throws IOException {
    for (Path jar : spark.jars()) {
      Files.delete(jar);
    }
  }

  @Test
  void holdsNoClassOfSparksAndNoServer() throws IOException {
    Set<String> bundled = classes(SparkHome.JAR);

    assertThat(bundled).contains("io/delta/tables/DeltaTable.class");
    assertThat(
            bundled.stream()
                .filter(
                    name -> name.matches("(dev/medallion/sandbox|kafka|io/zonky|org/junit)/.*")))
        .isEmpty();
    assertThat(spark.jars())
        .hasSizeGreaterThan(100)
        .allSatisfy(
            jar ->
                assertThat(classes(jar).stream().filter(bundled::contains).limit(3))
                    .as("%s", jar)
                    .isEmpty());
  }

  @Test
  void runsAPipeline() throws Exception {
    Files.writeString(folder.resolve("in.csv"), "n\n1\n2\n3\n");
    Files.writeString(
        folder.resolve("copy.conf"),
        """
        pipeline = copy
        storage = data
        flows.to_avro {
          source { type = file, path = "in.csv", schema = "n INT" }
          steps = [{ type = filter, condition = "n > 1" }]
          sink { type = file, path = avro, format = avro }
        }
        flows.to_delta {
          source { type = file, path = avro, format = avro }
          sink { type = delta, path = delta }
        }
        """);

    spark.submit(folder, Map.of(), LOCAL, "run", "copy.conf").result();

    try (Stream<Path> commits = Files.list(folder.resolve("delta/_delta_log"))) {
      assertThat(commits.filter(file -> file.toString().endsWith(".json")))
          .anySatisfy(commit -> assertThat(commit).content().contains("\"numOutputRows\":\"2\""));
    }
  }

  @Test
  void commandThatNeedsTheSandboxSaysWhereToRunIt() throws Exception {
    Program demo = spark.submit(folder, Map.of(), LOCAL, "demo");

    assertThat(demo.status()).isEqualTo(2);
    assertThat(demo.errors()).contains("Run it with bin/medallion").doesNotContain("Exception");
  }

  private static Set<String> classes(Path jar) throws IOException {
    try (ZipFile zip = new ZipFile(jar.toFile())) {
      return zip.stream()
          .map(ZipEntry::getName)
          .filter(name -> name.endsWith(".class"))
          .collect(Collectors.toSet());
    }
  }
}
