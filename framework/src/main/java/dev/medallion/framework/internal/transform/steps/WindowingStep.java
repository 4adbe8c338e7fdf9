package dev.medallion.framework.internal.transform.steps;

import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.transform.grouping.GroupByQuery;
import dev.medallion.framework.internal.transform.grouping.TimeWindows;
import dev.medallion.internal.Durations;
import dev.medallion.internal.Schemas;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** Aggregates rows by window or, without aggregates, gives each row its window's bounds. */
public final class WindowingStep implements RowStep {
  public static final Option<Duration> WATERMARK =
      Option.duration("watermark")
          .describedAs(
              "In a stream, closes a window this long after the latest time seen. Later rows are left out.");

  @Override
  public String transformationType() {
    return "windowing";
  }

  @Override
  public List<Option<?>> options() {
    return List.of(
        GroupByQuery.WINDOW.required(),
        GroupByQuery.GROUP_BY,
        GroupByQuery.AGGREGATES,
        GroupByQuery.ORDER_BY,
        WATERMARK);
  }

  @Override
  public ValidationResult validateConfig(Settings settings, StructType input, RunContext context) {
    ProblemCollector problems = new ProblemCollector();
    problems.add(settings.check(options()));
    if (settings.has(WATERMARK) && !settings.has(GroupByQuery.AGGREGATES)) {
      problems.add(settings.problem(WATERMARK, "has no effect without aggregates."));
    }
    GroupByQuery.read(settings, Optional.empty(), context.config().timeZone(), problems)
        .validate(Schemas.empty(context.spark(), input), problems);
    return problems.result();
  }

  @Override
  public ValidationResult validateRowWise(Settings settings, StructType input, RunContext context) {
    GroupByQuery grouping = GroupByQuery.read(settings, context.config().timeZone());
    if (grouping.aggregates().isEmpty()
        && grouping.windows().orElseThrow().type() == TimeWindows.Type.TUMBLING) {
      return ValidationResult.valid();
    }
    return ValidationResult.of(
        settings.problem(
            "silver has one row for each record, so only a tumbling window without aggregates fits here. Put this one in a gold table."));
  }

  @Override
  public Records transform(Records input, Settings settings, RunContext context) {
    GroupByQuery grouping = GroupByQuery.read(settings, context.config().timeZone());
    TimeWindows windows = grouping.windows().orElseThrow();
    Optional<Duration> watermark = settings.find(WATERMARK);
    Dataset<Row> rows = input.rows();
    Dataset<Row> result;
    if (!grouping.aggregates().isEmpty()) {
      result = rows.isStreaming() ? grouping.inSparkWindows(rows, watermark) : grouping.apply(rows);
    } else if (grouping.hasSessions()) {
      result =
          windows.labelSessions(
              rows, grouping.groups().stream().map(group -> group.sql().column()).toList());
    } else {
      result = windows.label(rows);
    }
    return input.then(
        "windowing("
            + grouping
            + watermark.map(delay -> "; watermark " + Durations.format(delay)).orElse("")
            + ")",
        result);
  }

  @Override
  public Records evaluate(Records input, Settings settings, RunContext context) {
    return transform(input, settings, context);
  }
}
