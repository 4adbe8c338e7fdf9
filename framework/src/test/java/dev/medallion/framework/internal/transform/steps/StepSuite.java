package dev.medallion.framework.internal.transform.steps;

import dev.medallion.framework.config.Settings;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TransformerSuite;
import java.util.List;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** The rows that the built-in steps are tried on. */
abstract class StepSuite extends TransformerSuite {
  static final String SCHEMA = "id INT, zone STRING, at TIMESTAMP, total INT";

  @Override
  protected Dataset<Row> input() {
    return spark()
        .rows(
            SCHEMA,
            "1, 'a', '2024-01-01 10:10:00', 5",
            "2, 'a', '2024-01-01 10:50:00', 7",
            "3, NULL, '2024-01-01 12:00:00', NULL");
  }

  List<String> lines(String step, String... columns) {
    return Tables.lines(transform(Settings.parse(step), input()).rows(), columns);
  }
}
