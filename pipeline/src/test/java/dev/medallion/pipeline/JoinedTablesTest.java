package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.medallion.framework.DataTransformer;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.pipeline.internal.run.PipelineRunner;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.spark.sql.functions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(SharedResources.class)
class JoinedTablesTest {
  /** A user's step, found as the built-in ones are. */
  public static final class Shout implements DataTransformer {
    @Override
    public String transformationType() {
      return "shout";
    }

    @Override
    public List<Option<?>> options() {
      return List.of();
    }

    @Override
    public Records transform(Records input, Settings settings, RunContext context) {
      return input.then(
          "shout",
          input.rows().where("name <> 'quiet'").withColumn("name", functions.expr("upper(name)")));
    }
  }

  @Test
  void joinsAndAUsersStepKeepEveryRecordOfACsvFileAccountedFor(
      TestSpark spark, @TempDir Path folder) {
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        bronze.teams.source { type = file, path = "teams.csv" }
        silver.teams { from = bronze.teams, schema = "team INT, name STRING" }
        bronze.people.source { type = file, path = "people.csv" }
        silver.people {
          from = bronze.people
          schema = "name STRING, team INT"
          steps = [{ type = join, left-on = team, right-table = silver.teams }, { type = shout }]
        }
        """);
    rig.write("teams.csv", "_team,name\n1,red\n1,red\n2,blue\n2,green\n");
    rig.write("people.csv", "Name;Team\nann;1\nbob;2\ncy;3\nquiet;1\ndi;x\ned;1;extra\n");

    rig.run();

    assertThat(rig.lines("SELECT name, team, right_name FROM silver.people"))
        .containsExactly("ANN|1|red");
    assertThat(rig.lines("SELECT _disposition, _reasons[0], _raw_value FROM quarantine.people"))
        .satisfiesExactlyInAnyOrder(
            row ->
                assertThat(row)
                    .isEqualTo("filtered|join(inner silver.teams on team): no match|null"),
            row -> assertThat(row).isEqualTo("filtered|shout|null"),
            row ->
                assertThat(row)
                    .startsWith(
                        "rejected|join(inner silver.teams on team): matches 2 different rows|")
                    .contains("bob"),
            row -> assertThat(row).startsWith("rejected|Team: \"x\"").contains("di"),
            row -> assertThat(row).startsWith("rejected|").contains("ed;1;extra"));
  }

  @Test
  void streamLetsATableCatchUpBeforeItJoinsIt(TestSpark spark, @TempDir Path folder)
      throws Exception {
    TestPipeline rig =
        TestPipeline.of(
            spark,
            folder,
            """
        trigger = 1h
        bronze.people.source { type = file, path = "people.csv" }
        bronze.teams.source { type = file, path = "teams.csv" }
        silver.people { from = bronze.people, steps = [{ type = join, left-on = team, right-table = silver.teams }], trigger = continuous }
        silver.teams.from = bronze.teams
        """);
    rig.write("teams.csv", "team,colour\n1,red\n");
    rig.write("people.csv", "name,team\nann,1\n");
    PipelineGraph graph = PipelineGraph.open(rig.execution());
    PipelineRunner runner = new PipelineRunner(graph, graph.jobs());
    CompletableFuture<Void> running =
        CompletableFuture.runAsync(runner::run, work -> new Thread(work).start());
    try {
      await()
          .atMost(Duration.ofMinutes(1))
          .until(() -> runner.statuses().get(3).count("read") == 1);
    } finally {
      runner.stop();
      running.get();
    }

    assertThat(rig.lines("SELECT name, colour FROM silver.people")).containsExactly("ann|red");
  }
}
