package dev.medallion.testkit.junit;

import dev.medallion.framework.MedallionException;
import dev.medallion.testkit.TestSpark;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.apache.commons.io.FileUtils;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * Runs a pipeline file on records that a test gives it.
 *
 * <pre>{@code
 * @RegisterExtension final PipelineExtension orders = PipelineExtension.of(Path.of("orders.conf"));
 *
 * @Test
 * void negativeTotalIsRejected() {
 *   PipelineTables tables = orders.given("bronze.orders", "{\"id\": 1, \"total\": -5}").run();
 *   assertEquals(List.of("rejected"), tables.lines("SELECT _disposition FROM quarantine.orders"));
 * }
 * }</pre>
 *
 * <p>Each test has an empty storage of its own. No source is read, nothing is published, and no
 * secret is looked up. A source is named as its bronze table or flow is, such as {@code
 * bronze.orders}, and the right source of a join by its step, such as {@code
 * silver.orders.steps[0]}.
 */
public final class PipelineExtension implements BeforeEachCallback, AfterEachCallback {
  private final Path file;
  private final List<String> overrides;
  private @Nullable Trial trial;

  private PipelineExtension(Path file, List<String> overrides) {
    this.file = file;
    this.overrides = overrides;
  }

  /**
   * An extension for a field that is marked {@code @RegisterExtension}.
   *
   * @param overrides each {@code KEY=VALUE}, as {@code --set} takes it
   */
  public static PipelineExtension of(Path file, String... overrides) {
    return new PipelineExtension(file, List.of(overrides));
  }

  /**
   * Adds records as text: for Kafka the values, of which a null is a tombstone, and for files and
   * S3 the lines of one file, with its header.
   */
  public PipelineExtension given(String source, @Nullable String... records) {
    trial().give(source, given -> given.addText(Arrays.asList(records)));
    return this;
  }

  /**
   * Adds rows, for a database, Delta, typed files or a source of your own. Rows for Kafka have the
   * column {@code _raw_value}, and may have {@code _raw_key} and the others of a bronze table.
   */
  public PipelineExtension given(String source, Dataset<Row> rows) {
    trial().give(source, given -> given.addRows(rows));
    return this;
  }

  /** Rows written in SQL, as in {@code rows("id INT, name STRING", "1, 'a'", "2, NULL")}. */
  public Dataset<Row> rows(String schema, String... tuples) {
    return trial().spark().rows(schema, tuples);
  }

  /**
   * Runs the jobs that the given records reach. A later run in the same test goes on from this one.
   *
   * @throws MedallionException if the file is invalid or a job fails
   */
  public PipelineTables run() {
    return trial().run();
  }

  @Override
  public void beforeEach(ExtensionContext context) throws IOException {
    TestSpark spark =
        context
            .getRoot()
            .getStore(ExtensionContext.Namespace.GLOBAL)
            .getOrComputeIfAbsent(TestSpark.class);
    trial = new Trial(file, overrides, spark, Files.createTempDirectory("medallion-test-"));
  }

  @Override
  public void afterEach(ExtensionContext context) throws IOException {
    Trial ended = trial;
    trial = null;
    if (ended != null) {
      FileUtils.deleteDirectory(ended.folder().toFile());
    }
  }

  private Trial trial() {
    if (trial == null) {
      throw new MedallionException(
          "No test is running. Keep the PipelineExtension in a field that is marked @RegisterExtension, and use it in a test or in @BeforeEach.");
    }
    return trial;
  }
}
