package dev.medallion.framework.internal.transform.steps;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.config.Settings;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.junit.jupiter.api.Test;

class WindowingStepTest extends StepSuite {
  private static final String[] BOUNDS = {
    "id", "date_format(window_start, 'HH:mm')", "date_format(window_end, 'HH:mm')"
  };

  @Override
  protected Settings settings() {
    return Settings.parse(
        "type = windowing, window { type = tumbling, duration = 1h, column = at }, watermark = 5m, aggregates = \"sum(total) AS total\"");
  }

  @Override
  protected Settings settingsWithMissingColumn() {
    return Settings.parse(
        "type = windowing, window { type = session, gap = 1h, column = missing }");
  }

  @Override
  protected Dataset<Row> expected() {
    return spark()
        .rows(
            "window_start TIMESTAMP, window_end TIMESTAMP, total BIGINT",
            "'2024-01-01 10:00:00', '2024-01-01 11:00:00', 12",
            "'2024-01-01 12:00:00', '2024-01-01 13:00:00', NULL");
  }

  @Test
  void parametersGoIntoTheLineage() {
    assertThat(transform(settings(), input()).lineage().chain())
        .endsWith("windowing(tumbling 1 hour on at; watermark 5 minutes)");
  }

  @Test
  void withoutAggregatesEachRowGetsItsBounds() {
    assertThat(
            lines(
                "type = windowing, window { type = sliding, duration = 90m, slide = 1h, column = at }",
                BOUNDS))
        .containsExactly(
            "1|09:00|10:30", "1|10:00|11:30", "2|10:00|11:30", "3|11:00|12:30", "3|12:00|13:30");
    assertThat(lines("type = windowing, window { type = session, gap = 40m, column = at }", BOUNDS))
        .containsExactly("1|10:10|11:30", "2|10:10|11:30", "3|12:00|12:40");
  }
}
