package dev.medallion.framework.internal.transform.grouping;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.count;
import static org.apache.spark.sql.functions.lit;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.SqlValidator;
import dev.medallion.internal.Durations;
import dev.medallion.internal.Schemas;
import java.time.Duration;
import java.time.ZoneId;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.RelationalGroupedDataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.StructType;

/**
 * A {@code GROUP BY} query: an optional window, groups and aggregates.
 *
 * @param orderBy the columns that {@code first} and {@code last} go by
 */
public record GroupByQuery(
    Optional<TimeWindows> windows,
    List<AliasedExpression> groups,
    List<AliasedExpression> aggregates,
    List<String> orderBy,
    Settings settings) {
  public static final Option<Settings> WINDOW =
      Option.section("window")
          .describedAs("The window; its bounds become `window_start` and `window_end`.");
  public static final Option<List<String>> GROUP_BY =
      Option.texts("group-by").orElse(List.of()).describedAs("Columns, or `EXPRESSION AS name`.");
  public static final Option<List<String>> AGGREGATES =
      Option.texts("aggregates")
          .orElse(List.of())
          .describedAs("Each as `sum(total) AS revenue` or `revenue:sum(total)`.");
  public static final Option<List<String>> ORDER_BY =
      Option.texts("order-by").describedAs("What `first` and `last` go by, if not the event time.");

  private static final String SPARK_WINDOW = "_window";
  private static final String EARLIER = "_earlier_";

  /** Reads what can be read, and tells {@code problems} of the rest. */
  public static GroupByQuery read(
      Settings settings, Optional<String> eventTime, ZoneId zone, ProblemCollector problems) {
    Optional<TimeWindows> windows =
        problems
            .find(settings, WINDOW)
            .flatMap(window -> problems.attempt(() -> TimeWindows.read(window, eventTime, zone)));
    List<String> order =
        problems
            .find(settings, ORDER_BY)
            .orElseGet(
                () -> windows.map(TimeWindows::column).or(() -> eventTime).stream().toList());
    return new GroupByQuery(
        windows,
        AliasedExpression.readAll(settings, GROUP_BY, AliasedExpression::parseGroup, problems),
        AliasedExpression.readAll(
            settings, AGGREGATES, AliasedExpression::parseAggregate, problems),
        order,
        settings);
  }

  /** Reads settings that are known to be valid. */
  public static GroupByQuery read(Settings settings, ZoneId zone) {
    return read(settings, Optional.empty(), zone, new ProblemCollector());
  }

  public void validate(Dataset<Row> input, ProblemCollector problems) {
    StructType schema = input.schema();
    windows.ifPresent(
        window -> problems.check(() -> window.validate(schema, settings.get(WINDOW))));
    groups.forEach(
        group ->
            problems.check(() -> new SqlValidator(input, settings, GROUP_BY).value(group.sql())));
    if (settings.has(ORDER_BY)) {
      problems.add(ValidationResult.ofColumns(schema, orderBy, settings, ORDER_BY));
    }
    Set<String> taken = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    Stream.concat(keys().stream(), aggregates.stream().map(AliasedExpression::name))
        .filter(name -> !taken.add(name))
        .forEach(
            name ->
                problems.add(
                    settings.problem(AGGREGATES, "two columns would be named \"" + name + "\".")));
    Column[] sound =
        groups.stream()
            .filter(
                group ->
                    group.sql().references().stream().allMatch(name -> Schemas.has(schema, name)))
            .map(AliasedExpression::column)
            .toArray(Column[]::new);
    for (AliasedExpression aggregate : aggregates) {
      problems.check(
          () ->
              new SqlValidator(input, settings, AGGREGATES)
                  .analyse(
                      aggregate.sql(),
                      rows -> rows.groupBy(sound).agg(calls(schema).toColumn(aggregate.sql()))));
    }
  }

  /** The columns that identify a row of the result. */
  public List<String> keys() {
    return Stream.concat(
            windows.stream().flatMap(window -> Stream.of(TimeWindows.START, TimeWindows.END)),
            groups.stream().map(AliasedExpression::name))
        .toList();
  }

  public boolean hasSessions() {
    return windows.filter(window -> window.type() == TimeWindows.Type.SESSION).isPresent();
  }

  public AggregateCalls calls(StructType input) {
    Stream<String> times =
        orderBy.stream()
            .map(name -> Schemas.has(input, EARLIER + name) ? EARLIER + name : name)
            .filter(name -> Schemas.has(input, name));
    List<String> ties = orderBy.isEmpty() ? List.of() : MetadataColumns.position(input);
    return new AggregateCalls(Stream.concat(times, ties.stream()).map(Schemas::column).toList());
  }

  /** The rows with the bounds of their tumbling or sliding windows. */
  public Dataset<Row> windowed(Dataset<Row> rows) {
    if (windows.isEmpty() || hasSessions()) {
      return rows;
    }
    // Over another gold table the new bounds replace the old, which first and last still go by.
    Map<String, Column> earlier =
        Stream.of(TimeWindows.START, TimeWindows.END)
            .filter(name -> Schemas.has(rows.schema(), name))
            .collect(Collectors.toMap(name -> EARLIER + name, functions::col));
    return windows.get().assign(rows.withColumns(earlier));
  }

  /** The expressions behind {@link #keys()}, for rows that are {@link #windowed}. */
  public Column[] keyColumns() {
    return Stream.concat(
            windows.stream()
                .flatMap(window -> Stream.of(col(TimeWindows.START), col(TimeWindows.END))),
            groups.stream().map(AliasedExpression::column))
        .toArray(Column[]::new);
  }

  /** The query's result. */
  public Dataset<Row> apply(Dataset<Row> rows) {
    return hasSessions() ? inSparkWindows(rows, Optional.empty()) : aggregate(windowed(rows));
  }

  /** The result for rows that are already {@link #windowed}. */
  public Dataset<Row> aggregate(Dataset<Row> windowed) {
    return summarise(windowed.groupBy(keyColumns()), aggregateColumns(windowed.schema()));
  }

  /** The result over a stream, whose windows close {@code watermark} after the latest time seen. */
  public Dataset<Row> inSparkWindows(Dataset<Row> rows, Optional<Duration> watermark) {
    TimeWindows window = windows.orElseThrow();
    String clock = "_clock";
    Dataset<Row> timed = rows.withColumn(clock, window.onClock(window.time()));
    Dataset<Row> marked =
        watermark.map(delay -> timed.withWatermark(clock, Durations.format(delay))).orElse(timed);
    Column[] keys =
        Stream.concat(
                Stream.of(window.sparkWindow(col(clock)).as(SPARK_WINDOW)),
                groups.stream().map(AliasedExpression::column))
            .toArray(Column[]::new);
    Stream<Column> bounds =
        Stream.of(
            window.offClock(col(SPARK_WINDOW + ".start")).as(TimeWindows.START),
            window.offClock(col(SPARK_WINDOW + ".end")).as(TimeWindows.END));
    Stream<Column> rest =
        Stream.concat(groups.stream(), aggregates.stream())
            .map(named -> Schemas.column(named.name()));
    return summarise(marked.groupBy(keys), aggregateColumns(rows.schema()))
        .select(Stream.concat(bounds, rest).toArray(Column[]::new));
  }

  /** The query in words, for lineage. */
  @Override
  public String toString() {
    return Stream.of(
            windows.map(TimeWindows::toString).orElse(""),
            groups.isEmpty()
                ? ""
                : "by "
                    + groups.stream()
                        .map(AliasedExpression::name)
                        .collect(Collectors.joining(", ")))
        .filter(part -> !part.isEmpty())
        .collect(Collectors.joining("; "));
  }

  /** {@code agg} for a list, which may be empty. */
  public static Dataset<Row> summarise(RelationalGroupedDataset groups, List<Column> aggregates) {
    if (aggregates.isEmpty()) {
      return groups.agg(count(lit(1)).as("_rows")).drop("_rows");
    }
    return groups.agg(aggregates.get(0), aggregates.stream().skip(1).toArray(Column[]::new));
  }

  private List<Column> aggregateColumns(StructType input) {
    return aggregates.stream()
        .map(aggregate -> calls(input).toColumn(aggregate.sql()).as(aggregate.name()))
        .toList();
  }
}
