package dev.medallion.framework.internal.transform.steps;

import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.SqlValidator;
import dev.medallion.framework.internal.spark.SqlExpression;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.grouping.AliasedExpression;
import dev.medallion.internal.Schemas;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StructType;

/** Derives, casts, renames and drops columns, in that order, and keeps the rest. */
public final class MapStep implements RowStep {
  private static final Option<List<String>> EXPRESSIONS =
      Option.texts("expressions")
          .orElse(List.of())
          .describedAs(
              "Each as `EXPRESSION AS name`, which adds or replaces a column. Later ones see earlier ones.");
  private static final Option<Map<String, String>> CAST =
      Option.properties("cast").orElse(Map.of()).describedAs("Columns with their new types.");
  private static final Option<Map<String, String>> RENAME =
      Option.properties("rename").orElse(Map.of()).describedAs("Columns with their new names.");
  private static final Option<List<String>> DROP =
      Option.texts("drop").orElse(List.of()).describedAs("Columns to leave out.");

  private interface Assignment {
    Dataset<Row> apply(Dataset<Row> rows, AliasedExpression value);
  }

  @Override
  public String transformationType() {
    return "map";
  }

  @Override
  public List<Option<?>> options() {
    return List.of(EXPRESSIONS, CAST, RENAME, DROP);
  }

  @Override
  public ValidationResult validateConfig(Settings settings, StructType input, RunContext context) {
    ProblemCollector problems = new ProblemCollector();
    problems.add(settings.check(options()));
    if (options().stream().noneMatch(settings::has)) {
      problems.add(settings.problem("a map step needs expressions, cast, rename or drop."));
    }
    problems.check(
        () -> {
          Dataset<Row> rows = Schemas.empty(context.spark(), input);
          rows =
              checked(
                  rows,
                  AliasedExpression.readAll(
                      settings, EXPRESSIONS, AliasedExpression::parse, problems),
                  settings,
                  EXPRESSIONS,
                  problems);
          StructType derived = checked(rows, casts(settings), settings, CAST, problems).schema();
          problems.add(
              ValidationResult.ofColumns(derived, settings.get(RENAME).keySet(), settings, RENAME));
          problems.add(ValidationResult.ofColumns(derived, settings.get(DROP), settings, DROP));
          Set<String> taken = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
          newNames(derived, settings).values().stream()
              .filter(name -> !taken.add(name))
              .forEach(
                  name ->
                      problems.add(
                          settings.problem(
                              RENAME, "two columns would be named \"" + name + "\".")));
        });
    return problems.result();
  }

  @Override
  public Records transform(Records input, Settings settings, RunContext context) {
    return map(
        input, settings, (rows, value) -> rows.withColumn(value.name(), value.sql().column()));
  }

  @Override
  public Records evaluate(Records input, Settings settings, RunContext context) {
    return map(
        input,
        settings,
        (rows, value) ->
            Dispositions.evaluate(
                rows, value.name(), value.sql().column(), "map(" + value.name() + ")"));
  }

  private static Records map(Records input, Settings settings, Assignment assignment) {
    List<AliasedExpression> values =
        Stream.concat(
                settings.get(EXPRESSIONS).stream().map(AliasedExpression::parse),
                casts(settings).stream())
            .toList();
    Dataset<Row> rows = input.rows();
    for (AliasedExpression value : values) {
      Optional<ExplodeStep.Explosion> explosion = ExplodeStep.Explosion.of(value);
      rows = explosion.isPresent() ? explosion.get().apply(rows) : assignment.apply(rows, value);
    }
    if (settings.has(RENAME) || settings.has(DROP)) {
      rows =
          rows.select(
              newNames(rows.schema(), settings).entrySet().stream()
                  .map(
                      name ->
                          name.getKey().equals(name.getValue())
                              ? Schemas.column(name.getKey())
                              : Schemas.column(name.getKey()).as(name.getValue()))
                  .toArray(Column[]::new));
    }
    Stream<String> touched =
        Stream.of(
                values.stream().map(AliasedExpression::name),
                settings.get(RENAME).values().stream(),
                settings.get(DROP).stream().map(name -> "-" + name))
            .flatMap(names -> names);
    return input.then("map(" + touched.collect(Collectors.joining(", ")) + ")", rows);
  }

  /** A bad expression leaves a null behind, so that those after it are evaluated on their own. */
  private static Dataset<Row> checked(
      Dataset<Row> input,
      List<AliasedExpression> values,
      Settings settings,
      Option<?> option,
      ProblemCollector problems) {
    Dataset<Row> rows = input;
    for (AliasedExpression value : values) {
      Optional<ExplodeStep.Explosion> explosion = ExplodeStep.Explosion.of(value);
      if (explosion.isPresent()) {
        explosion.get().check(rows, settings, option);
        rows = explosion.get().apply(rows);
        continue;
      }
      SqlValidator check = new SqlValidator(rows, settings, option);
      rows =
          rows.withColumn(
              value.name(),
              problems.attempt(() -> check.value(value.sql())).isPresent()
                  ? value.sql().column()
                  : functions.lit(null));
    }
    return rows;
  }

  static Stream<ExplodeStep.Explosion> explosions(Settings settings) {
    return settings.get(EXPRESSIONS).stream()
        .map(AliasedExpression::parse)
        .flatMap(value -> ExplodeStep.Explosion.of(value).stream());
  }

  private static List<AliasedExpression> casts(Settings settings) {
    return settings.get(CAST).entrySet().stream()
        .map(
            cast -> {
              try {
                return new AliasedExpression(
                    cast.getKey(),
                    SqlExpression.parse(
                        "CAST("
                            + Schemas.quoted(cast.getKey())
                            + " AS "
                            + DataType.fromDDL(cast.getValue()).sql()
                            + ")"));
              } catch (
                  Exception e) { // Scala throws the checked ParseException without declaring it.
                throw settings.invalid(CAST, "\"" + cast.getValue() + "\" is not a type.");
              }
            })
        .toList();
  }

  /** Each column that stays, with its name afterwards. */
  private static Map<String, String> newNames(StructType schema, Settings settings) {
    Map<String, String> renamed = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
    renamed.putAll(settings.get(RENAME));
    Map<String, String> names = new LinkedHashMap<>();
    Schemas.names(schema).stream()
        .filter(name -> settings.get(DROP).stream().noneMatch(name::equalsIgnoreCase))
        .forEach(name -> names.put(name, renamed.getOrDefault(name, name)));
    return names;
  }
}
