package dev.medallion.framework.internal;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.InvalidSettingsException;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.spark.SqlExpression;
import dev.medallion.internal.Failures;
import dev.medallion.internal.Schemas;
import java.util.function.UnaryOperator;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.BooleanType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StructType;

/** Holds a user's SQL against the columns that it will meet, and words what is wrong. */
public record SqlValidator(Dataset<Row> input, Settings settings, Option<?> option) {
  /** Only the input's columns matter, not how they were computed. */
  public SqlValidator {
    input = Schemas.empty(input.sparkSession(), input.schema());
  }

  public SqlValidator(StructType input, Settings settings, Option<?> option, RunContext context) {
    this(Schemas.empty(context.spark(), input), settings, option);
  }

  /** The result of a query on the input, or an {@link InvalidSettingsException}. */
  public Dataset<Row> analyse(SqlExpression sql, UnaryOperator<Dataset<Row>> query) {
    Dataset<Row> result;
    try {
      result = query.apply(input);
      result.schema();
    } catch (InvalidSettingsException e) {
      throw e;
    } catch (Exception e) { // Scala throws the checked AnalysisException without declaring it.
      if (String.valueOf(e.getMessage()).contains("UNRESOLVED_COLUMN")) {
        ValidationResult.ofColumns(input.schema(), sql.references(), settings, option).orThrow();
      }
      throw settings.invalid(option, sql + ": " + Failures.describe(e));
    }
    if (!SqlExpression.isDeterministic(result)) {
      throw settings.invalid(
          option, sql + " gives another result each time, so a repeated batch would differ.");
    }
    return result;
  }

  /** The type of an expression that gives one value for each row. */
  public DataType value(SqlExpression sql) {
    Dataset<Row> result = analyse(sql, rows -> rows.select(sql.column()));
    if (!SqlExpression.isRowWise(input, sql.column())) {
      throw settings.invalid(
          option, sql + " does not give one value for each row, as it must here.");
    }
    return result.schema().fields()[0].dataType();
  }

  public void condition(SqlExpression sql) {
    DataType type = value(sql);
    if (!(type instanceof BooleanType)) {
      throw settings.invalid(option, sql + " is " + type.sql() + ", not true or false.");
    }
  }
}
