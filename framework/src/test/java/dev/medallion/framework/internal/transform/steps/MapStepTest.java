package dev.medallion.framework.internal.transform.steps;

import dev.medallion.framework.config.Settings;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

class MapStepTest extends StepSuite {
  @Override
  protected Settings settings() {
    return Settings.parse(
        "type = map, expressions = [\"total * 2 AS total\", \"total + 1 AS next\"], cast.id = STRING, rename.zone = \"the zone\", drop = at");
  }

  @Override
  protected Settings settingsWithMissingColumn() {
    return Settings.parse("type = map, drop = missing");
  }

  @Override
  protected Dataset<Row> expected() {
    return spark()
        .rows(
            "id STRING, `the zone` STRING, total INT, next INT",
            "'1', 'a', 10, 11",
            "'2', 'a', 14, 15",
            "'3', NULL, NULL, NULL");
  }
}
