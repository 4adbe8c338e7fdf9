package dev.medallion.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.config.Problem;
import dev.medallion.pipeline.internal.graph.PipelineGraph;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@ExtendWith(SharedResources.class)
class ValidationTest {
  private static final String BRONZE =
      "bronze.b.source { type = kafka, bootstrap-servers = \"127.0.0.1:1\", topic = t }\n";
  private static final String SILVER =
      "silver.s { from = bronze.b, schema = \"id INT, at TIMESTAMP, total DOUBLE\", event-time = at }\n";

  @TempDir private Path folder;

  @Test
  void everyMistakeIsReportedAtOnceWithItsLine(TestSpark spark) {
    assertThat(
            problems(
                spark,
                """
            triger = once
            time-zone = Mars
            connections.events { type = kafka, bootstrap-servers = "127.0.0.1:1" }
            bronze.trips.source { connection = events, topic = t, max-offsets-per-trigger = many }
            silver.trips {
              from = bronze.trips
              schema = "id STRING, at TIMESTAMP, borough STRING"
              event-time = at
              rules.positive { type = range, columns = [totl], min = 0 }
              dedupe { key = [idd], within = 5 }
              steps = [{ type = filter, condition = "boro = 'x'" }]
            }
            silver.orphan { from = bronze.trip, schema = "id INT" }
            gold.revenue {
              from = silver.trips
              group-by = [borogh]
              aggregates = ["sum(fare) AS fare", "count(*)"]
            }
            gold.hen { from = gold.egg, aggregates = ["count(*) AS n"] }
            gold.egg { from = gold.hen, aggregates = ["count(*) AS n"] }
            """))
        .satisfiesExactlyInAnyOrder(
            problem ->
                assertThat(problem).isEqualTo("2: triger: unknown key. Did you mean \"trigger\"?"),
            problem -> assertThat(problem).startsWith("3: time-zone: expected a time zone"),
            problem ->
                assertThat(problem)
                    .startsWith(
                        "5: bronze.trips.source.max-offsets-per-trigger: expected a number"),
            problem ->
                assertThat(problem)
                    .startsWith(
                        "10: silver.trips.rules.positive.columns: there is no column \"totl\"."),
            problem ->
                assertThat(problem)
                    .isEqualTo(
                        "11: silver.trips.dedupe.key: there is no column \"idd\". Did you mean \"id\"?"),
            problem ->
                assertThat(problem)
                    .startsWith("11: silver.trips.dedupe.within: expected a whole number of"),
            problem ->
                assertThat(problem)
                    .startsWith(
                        "12: silver.trips.steps[0].condition: there is no column \"boro\"."),
            problem ->
                assertThat(problem)
                    .isEqualTo(
                        "14: silver.orphan.from: there is no table \"bronze.trip\". Did you mean \"bronze.trips\"?"),
            problem ->
                assertThat(problem)
                    .isEqualTo(
                        "17: gold.revenue.group-by: there is no column \"borogh\". Did you mean \"borough\"?"),
            problem ->
                assertThat(problem)
                    .startsWith("18: gold.revenue.aggregates: there is no column \"fare\"."),
            problem ->
                assertThat(problem)
                    .startsWith("18: gold.revenue.aggregates: \"count(*)\" needs a name"),
            problem ->
                assertThat(problem)
                    .isEqualTo(
                        "21: gold.egg.from: makes a cycle: gold.hen -> gold.egg -> gold.hen."));
    assertThat(folder.resolve("data")).doesNotExist();
  }

  @ParameterizedTest
  @CsvSource(
      delimiterString = "=>",
      quoteCharacter = '~',
      textBlock =
          """
      silver.s.steps = [{ type = aggregation, aggregates = ["count(*) AS n"] }] => Put the aggregation in a gold table
      silver.s.steps = [{ type = map, expressions = ["rand() AS r"] }] => another result each time
      silver.s.steps = [{ type = map, expressions = ["sum(total) AS r"] }] => one value for each row
      silver.s.steps = [{ type = map, drop = [_kafka_offset] }] => must leave "_kafka_offset" as it is
      silver.s.steps = [{ type = filter, condition = "id +" }] => is not an SQL expression
      silver.s.steps = [{ type = filter, condition = "id" }] => not true or false
      silver.s.steps = [{ type = fliter }] => Did you mean "filter"?
      silver.s.steps = [{ type = join, join-type = full, left-on = id, right-table = bronze.b, right-on = _kafka_offset }] => _kafka_offset
      silver.s.steps = [{ type = join, left-on = id, right-table = silver.s }] => makes a cycle
      silver.s.steps = [{ type = join, left-on = id, right-source { type = file, path = "absent.csv" } }] => absent.csv
      silver.s.steps = [{ type = windowing, window { type = sliding, duration = 2h, slide = 1h, column = at } }] => only a tumbling window
      silver.s.format = debezium-json => needs changes
      silver.s.event-time = id => not a timestamp
      silver.s.rules.r { type = range, columns = at, min = soon } => is not a TIMESTAMP
      silver.s.rules.r { type = pattern, columns = id, pattern = "(" } => not a regular expression
      silver.s.max-rejected = 2 => expected a share
      silver.s.publish.p { type = postgres, jdbc-url = "jdbc:postgresql://127.0.0.1:1/x", table = t, credential = hunter2 } => not the secret
      gold.g { from = bronze.b, aggregates = "count(*) AS n" } => must name a silver or gold table
      gold.g { from = silver.s, filter = "at > now()", aggregates = "count(*) AS n" } => depends on the present time
      gold.g { from = silver.s } => aggregates: is required
      gold.g { from = silver.s, aggregates = ["total AS n"] } => gold.g.aggregates
      gold.g { from = silver.s, group-by = id, aggregates = ["count(*) AS id"] } => two columns would be named
      gold.g { from = silver.s, aggregates = "count(*) AS n", output-mode = update } => no effect without a watermark
      gold.g { from = silver.s, aggregates = "count(*) AS n", publish.p { type = delta, path = p, write-mode = append } } => leave their old values behind
      gold."../up" { from = silver.s, aggregates = "count(*) AS n" } => a name starts with a letter
      flows.f { source = ${bronze.b.source}, sink = ${bronze.b.source} { write-mode = overwrite } } => a kafka sink cannot overwrite
      flows.f { mode = streaming, source = ${bronze.b.source}, steps = [{ type = aggregation, aggregates = "count(*) AS n" }], sink { type = delta, path = p } } => keeps changing
      """)
  void mistakeIsExplained(String mistake, String explanation, TestSpark spark) {
    assertThat(problems(spark, BRONZE + SILVER + mistake))
        .anySatisfy(problem -> assertThat(problem).contains(explanation))
        .noneMatch(problem -> problem.contains("hunter2"));
  }

  private List<String> problems(TestSpark spark, String jobs) {
    TestPipeline rig = TestPipeline.of(spark, folder, jobs);
    List<Problem> errors =
        catchThrowableOfType(
                InvalidSettingsException.class, () -> PipelineGraph.validate(rig.execution()))
            .result()
            .errors();
    assertThat(errors).extracting(Problem::file).containsOnly(rig.file().toString());
    return errors.stream()
        .map(problem -> problem.line() + ": " + problem.key() + ": " + problem.message())
        .toList();
  }
}
