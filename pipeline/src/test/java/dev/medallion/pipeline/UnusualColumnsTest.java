package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** A column either works in every layer, or is refused before anything runs. */
@ExtendWith(SharedResources.class)
class UnusualColumnsTest {
  private static final String FILE =
      """
      bronze.raw.source { type = file, path = in, format = csv }
      silver.rows { from = bronze.raw, schema = "id INT, _metadata STRING, at TIMESTAMP%s", dedupe.key = id }
      gold.days {
        from = silver.rows
        window { type = tumbling, duration = "1 day", column = at }
        group-by = ["_metadata", "array_sort(map_entries(map('k', id %% 2))) AS tags"]
        aggregates = ["count(*) AS n"]
      }
      flows.copy {
        mode = streaming
        source { type = file, path = in, format = csv, schema = "id INT%1$s" }
        sink { type = delta, path = data/copy, merge-schema = true }
      }
      """;

  @TempDir private Path folder;

  @Test
  void metadataColumnLastDayOfTimeAndALaterLocalTimeAllWork(TestSpark spark) {
    TestPipeline pipeline = TestPipeline.of(spark, folder, FILE.formatted(""));
    pipeline.write(
        "in/1.csv", "id,_metadata,at,local\n1,a,2024-01-01 10:00:00,\n2,b,9999-12-31 23:59:59,\n");
    pipeline.run();
    pipeline.edit(FILE.formatted(", local TIMESTAMP_NTZ"));
    pipeline.write(
        "in/2.csv",
        "id,_metadata,at,local\n1,c,2024-01-01 10:00:00,\n4,b,9999-12-31 01:00:00,2024-03-10 02:30:00\n");

    pipeline.run();

    assertThat(pipeline.lines("SELECT id, _metadata, local FROM silver.rows"))
        .containsExactly("1|a|null", "2|b|null", "4|b|2024-03-10 02:30:00");
    assertThat(pipeline.lines("SELECT year(window_end), _metadata, n FROM gold.days"))
        .containsExactly("10000|b|2", "2024|a|1");
    assertThat(Tables.lines(spark.table(pipeline.path("copy")), "count(*)", "max(local)"))
        .containsExactly("4|2024-03-10 02:30:00");
    assertThat(pipeline.faults()).isEmpty();
  }

  @Test
  void validateRefusesWhatDeltaCannotStoreAndKeysThatCannotBeCompared(TestSpark spark) {
    TestPipeline pipeline =
        TestPipeline.of(
            spark,
            folder,
            """
        bronze.raw.source { type = file, path = in, format = json }
        silver.declared { from = bronze.raw, schema = "name STRING COLLATE UTF8_LCASE" }
        silver.rows { from = bronze.raw, schema = "name STRING, at TIMESTAMP, tags MAP<STRING, INT>" }
        gold.collated { from = silver.rows, group-by = ["collate(name, 'UNICODE_CI') AS who"], aggregates = ["count(*) AS n"] }
        gold.mapped { from = silver.rows, group-by = [tags], aggregates = ["count(*) AS n"] }
        gold.spans { from = silver.rows, aggregates = ["max(at) - min(at) AS span"] }
        flows.copy {
          source { type = file, path = in, format = json, schema = "name STRING" }
          steps = [{ type = map, expressions = ["collate(name, 'UNICODE') AS sorted"] }]
          sink { type = delta, path = copy }
        }
        """);

    assertThatThrownBy(() -> PipelineGraph.validate(pipeline.execution()))
        .hasMessageContainingAll(
            "silver.declared",
            "the column who is STRING COLLATE UNICODE_CI, and Delta stores no collation",
            "Use \"array_sort(map_entries(tags)) AS tags\"",
            "the column span is INTERVAL DAY TO SECOND, which Delta cannot store",
            "the column sorted is");
  }
}
