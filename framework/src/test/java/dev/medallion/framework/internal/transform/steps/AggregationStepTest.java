package dev.medallion.framework.internal.transform.steps;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.medallion.framework.config.Settings;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;

class AggregationStepTest extends StepSuite {
  @Override
  protected Settings settings() {
    return Settings.parse(
        "type = aggregation, group-by = zone, order-by = at, aggregates = [\"sum(total) AS total\", \"closing:last(total)\", \"count_distinct(id) AS ids\"]");
  }

  @Override
  protected Settings settingsWithMissingColumn() {
    return Settings.parse("type = aggregation, aggregates = \"sum(missing) AS total\"");
  }

  @Override
  protected Dataset<Row> expected() {
    return spark()
        .rows(
            "zone STRING, total BIGINT, closing INT, ids BIGINT",
            "'a', 12, 7, 2",
            "NULL, NULL, NULL, 1");
  }

  @Test
  void firstWithoutAnOrderIsRefused() {
    assertThatThrownBy(() -> lines("type = aggregation, aggregates = \"first(total) AS opening\""))
        .hasMessageContaining("a time to go by");
  }
}
