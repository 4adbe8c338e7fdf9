package dev.medallion.framework.internal.transform.steps;

import dev.medallion.framework.config.Settings;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

class FilterStepTest extends StepSuite {
  @Override
  protected Settings settings() {
    return Settings.parse("type = filter, condition = \"total > 5\"");
  }

  @Override
  protected Settings settingsWithMissingColumn() {
    return Settings.parse("type = filter, condition = \"missing > 5\"");
  }

  @Override
  protected Dataset<Row> expected() {
    return spark().rows(SCHEMA, "2, 'a', '2024-01-01 10:50:00', 7");
  }
}
