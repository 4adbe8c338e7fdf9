package dev.medallion.framework.internal.transform.steps;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.SqlValidator;
import dev.medallion.framework.internal.spark.SqlExpression;
import dev.medallion.framework.internal.transform.Dispositions;
import java.util.List;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** Keeps the rows for which a condition is true. */
public final class FilterStep implements RowStep {
  private static final Option<SqlExpression> CONDITION =
      Option.text("condition")
          .as("SQL", SqlExpression::parse)
          .required()
          .describedAs("True for the rows to keep.");

  @Override
  public String transformationType() {
    return "filter";
  }

  @Override
  public List<Option<?>> options() {
    return List.of(CONDITION);
  }

  @Override
  public ValidationResult validateConfig(Settings settings, StructType input, RunContext context) {
    return settings
        .check(options())
        .andCheck(
            () ->
                new SqlValidator(input, settings, CONDITION, context)
                    .condition(settings.get(CONDITION)));
  }

  @Override
  public Records transform(Records input, Settings settings, RunContext context) {
    return input.then(label(settings), input.rows().where(settings.get(CONDITION).column()));
  }

  @Override
  public Records evaluate(Records input, Settings settings, RunContext context) {
    String holds = "_holds";
    Dataset<Row> tested =
        Dispositions.evaluate(
            input.rows(), holds, settings.get(CONDITION).column(), label(settings));
    return input.then(
        label(settings),
        Dispositions.setAside(
                tested,
                Dispositions.FILTERED,
                when(not(col(holds).eqNullSafe(true)), label(settings)))
            .drop(holds));
  }

  /** Whether the condition might throw; one that cannot is left for the source to push down. */
  public static boolean canFail(Dataset<Row> rows, Settings settings) {
    return SqlExpression.canFail(rows, settings.get(CONDITION).column());
  }

  private static String label(Settings settings) {
    return "filter(" + settings.get(CONDITION) + ")";
  }
}
