package dev.medallion.framework.internal.steps;

import dev.medallion.framework.DataTransformer;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.Problems;
import dev.medallion.framework.internal.Schemas;
import dev.medallion.framework.internal.grouping.Grouping;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.types.StructType;

/** One row for each group. */
public final class AggregationStep implements DataTransformer {
  @Override
  public String transformationType() {
    return "aggregation";
  }

  @Override
  public List<Option<?>> options() {
    return List.of(Grouping.GROUP_BY, Grouping.AGGREGATES, Grouping.ORDER_BY);
  }

  @Override
  public ValidationResult validateConfig(Settings settings, StructType input, RunContext context) {
    Problems problems = new Problems();
    problems.add(settings.check(options()));
    if (!settings.has(Grouping.AGGREGATES)) {
      problems.add(settings.problem(Grouping.AGGREGATES, "is required."));
    }
    Grouping.read(settings, Optional.empty(), context.config().timeZone(), problems)
        .validate(Schemas.empty(context.spark(), input), problems);
    return problems.result();
  }

  @Override
  public Records transform(Records input, Settings settings, RunContext context) {
    Grouping grouping = Grouping.read(settings, context.config().timeZone());
    return input.then("aggregation(" + grouping + ")", grouping.apply(input.rows()));
  }
}
