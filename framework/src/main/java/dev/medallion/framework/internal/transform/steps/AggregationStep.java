package dev.medallion.framework.internal.transform.steps;

import dev.medallion.framework.DataTransformer;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.transform.grouping.GroupByQuery;
import dev.medallion.internal.Schemas;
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
    return List.of(GroupByQuery.GROUP_BY, GroupByQuery.AGGREGATES, GroupByQuery.ORDER_BY);
  }

  @Override
  public ValidationResult validateConfig(Settings settings, StructType input, RunContext context) {
    ProblemCollector problems = new ProblemCollector();
    problems.add(settings.check(options()));
    if (!settings.has(GroupByQuery.AGGREGATES)) {
      problems.add(settings.problem(GroupByQuery.AGGREGATES, "is required."));
    }
    GroupByQuery.read(settings, Optional.empty(), context.config().timeZone(), problems)
        .validate(Schemas.empty(context.spark(), input), problems);
    return problems.result();
  }

  @Override
  public Records transform(Records input, Settings settings, RunContext context) {
    GroupByQuery grouping = GroupByQuery.read(settings, context.config().timeZone());
    return input.then("aggregation(" + grouping + ")", grouping.apply(input.rows()));
  }
}
