package dev.medallion.framework.internal.transform.steps;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.ExecutionContext;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.Step;
import dev.medallion.framework.config.Settings;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class JoinStepTest extends StepSuite {
  private static final String JOIN = "type = join, right-table = silver.zones, ";

  @Override
  protected ExecutionContext execution(TestSpark shared, Path storage) {
    return shared.execution(tables);
  }

  @TempDir private static Path tables;

  @BeforeAll
  static void storeTheRightSide(TestSpark spark) {
    spark
        .rows("zone STRING, id STRING, total INT", "'a', '1', 100", "'b', 'x', 200")
        .write()
        .format("delta")
        .save(tables.resolve("silver/zones").toString());
  }

  @Override
  protected Settings settings() {
    return Settings.parse(JOIN + "join-type = inner, left-on = [zone, id]");
  }

  @Override
  protected Settings settingsWithMissingColumn() {
    return Settings.parse(JOIN + "left-on = zone, right-on = missing");
  }

  @Override
  protected Dataset<Row> expected() {
    return spark().rows(SCHEMA + ", right_total INT", "1, 'a', '2024-01-01 10:10:00', 5, 100");
  }

  @ParameterizedTest
  @CsvSource({
    "left, 1|a|100 2|a|100 3|null|null",
    "right, 1|a|100 2|a|100 null|b|200",
    "full, 1|a|100 2|a|100 3|null|null null|b|200"
  })
  void outerJoinsKeepRowsWithoutAMatch(String type, String rows) {
    assertThat(lines(JOIN + "left-on = zone, join-type = " + type, "id", "zone", "right_total"))
        .containsExactly(rows.split(" "));
  }

  @Test
  void crossJoinPairsAllAndNamesBothSidesInTheLineage() {
    Records crossed = transform(Settings.parse(JOIN + "join-type = cross"), input());

    assertThat(crossed.rows().count()).isEqualTo(6);
    assertThat(crossed.lineage().chain()).endsWith("join(cross silver.zones)");
  }

  @Test
  void rightSideIsKeptUntilItsScheduleSaysOtherwise() {
    Path folder = tables.resolve("silver/rates");
    spark().rows("rate INT", "1").write().format("delta").save(folder.toString());
    List<Step> steps =
        Stream.of("1h", "0s")
            .map(
                refresh ->
                    Step.of(
                        Settings.parse(
                            "type = join, join-type = cross, right-table = silver.rates, refresh = "
                                + refresh)))
            .toList();
    Records rows = new Records(input(), Lineage.start("test", context()));
    steps.forEach(step -> step.transform(rows, context()));

    spark().rows("rate INT", "2").write().format("delta").mode("append").save(folder.toString());

    assertThat(steps)
        .extracting(step -> step.transform(rows, context()).rows().count())
        .containsExactly(3L, 6L);
  }
}
