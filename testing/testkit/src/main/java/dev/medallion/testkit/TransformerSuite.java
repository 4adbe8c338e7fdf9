package dev.medallion.testkit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.framework.DataTransformer;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.Step;
import dev.medallion.framework.config.Settings;
import java.util.List;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;
import org.junit.jupiter.api.Test;

/** What every {@link DataTransformer} must do. */
public abstract class TransformerSuite extends ContractSuite {
  /** Settings, with their {@code type}, that turn {@link #input()} into {@link #expected()}. */
  protected abstract Settings settings();

  /** The same, but naming a column {@code missing} that the input lacks. */
  protected abstract Settings settingsWithMissingColumn();

  protected abstract Dataset<Row> input();

  protected abstract Dataset<Row> expected();

  @Test
  final void listsEveryMistake() {
    StructType schema = input().schema();

    assertThat(Step.of(settings()).validate(schema, context()).errors()).isEmpty();
    assertNamesUnknownKeys(Step.of(withUnknownKeys(settings())).validate(schema, context()));
    assertThat(Step.of(settingsWithMissingColumn()).validate(schema, context()).toString())
        .contains("\"missing\"");
    assertDescribed(Step.of(settings()).transformer().options());
  }

  @Test
  final void givesTheSameRowsHoweverTheInputIsSplit() {
    Tables.assertSameRows(transform(settings(), input()).rows(), expected());
    Tables.assertSameRows(transform(settings(), input().repartition(3)).rows(), expected());
  }

  @Test
  final void takesEmptyInput() {
    Tables.assertSameRows(transform(settings(), input().limit(0)).rows(), expected().limit(0));
  }

  @Test
  final void extendsTheLineageChain() {
    List<String> chain = transform(settings(), input()).lineage().chain();

    assertThat(chain).hasSize(2).startsWith("earlier");
    assertThat(chain.get(1)).startsWith(Step.of(settings()).transformer().transformationType());
  }

  protected final Records transform(Settings step, Dataset<Row> rows) {
    return Step.of(step)
        .transform(new Records(rows, Lineage.start("test", context()).then("earlier")), context());
  }
}
