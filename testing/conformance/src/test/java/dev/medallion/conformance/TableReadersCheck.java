package dev.medallion.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** delta-rs, Polars and DuckDB read the tables. The script holds the rows and the filters. */
@ExtendWith(SharedResources.class)
class TableReadersCheck {
  private static final String SCRIPT = "table_readers.py";

  @Test
  void everyTypeIsReadAndFilteredBeforeAndAfterCompaction(TestSpark spark, @TempDir Path folder)
      throws Exception {
    String schema = ToolProcess.python(SCRIPT, "write", folder.resolve("in"));
    PipelineFolder pipeline =
        new PipelineFolder(spark, folder)
            .define(
                """
        bronze.rows.source { type = file, path = in, max-files-per-trigger = 1 }
        silver.plain { from = bronze.rows, schema = "%s", max-bytes-per-trigger = 1 }
        silver.partitioned { from = bronze.rows, schema = ${silver.plain.schema}, partition-by = [label, day] }
        silver.merged { from = bronze.rows, schema = ${silver.plain.schema}, changes.key = [id], rules.few { type = range, columns = [id], max = 99 } }
        gold.days { from = silver.plain, filter = "id < 7", window { type = tumbling, duration = "1 day", column = instant }, aggregates = ["count(*) AS n"] }
        """
                    .formatted(schema));
    pipeline.run();

    ToolProcess.python(
        SCRIPT,
        "check",
        pipeline.path("silver.plain"),
        pipeline.path("silver.partitioned"),
        pipeline.path("silver.merged"));
    long days = spark.table(pipeline.path("gold.days")).count();
    assertThat(days).isGreaterThan(4);
    assertThat(
            ToolProcess.python(
                    SCRIPT, "count", pipeline.path("bronze.rows"), pipeline.path("gold.days"))
                .lines())
        .containsExactly("21 21 21", "%1$s %1$s %1$s".formatted(days));

    // The compaction's commit then writes a checkpoint, from which readers take the statistics.
    spark
        .session()
        .sql(
            "ALTER TABLE delta.`"
                + pipeline.path("silver.plain")
                + "` SET TBLPROPERTIES (delta.checkpointInterval = 1)");
    pipeline.succeed("maintain");
    assertThat(pipeline.path("silver.plain").resolve("_delta_log/_last_checkpoint")).exists();
    ToolProcess.python(SCRIPT, "check", pipeline.path("silver.plain"));
  }
}
