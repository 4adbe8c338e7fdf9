package dev.medallion.framework.internal.transform.steps;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.map_entries;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.size;
import static org.apache.spark.sql.functions.transform;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Step;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.RecordParts;
import dev.medallion.framework.internal.SqlValidator;
import dev.medallion.framework.internal.spark.SqlExpression;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.framework.internal.transform.grouping.AliasedExpression;
import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructType;

/** Gives one row for each element of an array, or each entry of a map. */
public final class ExplodeStep implements RowStep {
  private static final Option<SqlExpression> COLUMN =
      Option.text("column")
          .as("SQL", SqlExpression::parse)
          .required()
          .describedAs("The array or map, or an expression that gives one.");
  private static final Option<String> AS =
      Option.text("as")
          .describedAs(
              "The column for each element, which takes the place of the array's. By default it has the array's name.");
  private static final Option<String> INDEX =
      Option.text("index").describedAs("A column for each element's index, from 0.");
  private static final Option<Boolean> OUTER =
      Option.flag("outer")
          .orElse(false)
          .describedAs("Keeps a row whose array is null or empty, with a null element.");

  private static final String ELEMENTS = "_exploded";

  /** An array to explode. */
  record Explosion(SqlExpression array, String name, Optional<String> index, boolean outer) {
    /**
     * The same from an expression of a map step, if that is a call of {@code explode} or {@code
     * explode_outer}.
     */
    static Optional<Explosion> of(AliasedExpression value) {
      return value
          .sql()
          .call()
          .filter(call -> call.name().matches("explode(_outer)?") && call.arguments().size() == 1)
          .map(
              call ->
                  new Explosion(
                      call.arguments().get(0),
                      value.name(),
                      Optional.empty(),
                      call.name().endsWith("outer")));
    }

    /** Where the rows have dispositions, one without elements is set aside instead of dropped. */
    Dataset<Row> apply(Dataset<Row> rows) {
      String label = "explode(" + name + ")";
      Column elements =
          rows.select(array.column()).schema().fields()[0].dataType() instanceof MapType
              ? map_entries(array.column())
              : array.column();
      Column empty = not(size(col(ELEMENTS)).gt(0).eqNullSafe(true)).and(lit(!outer));
      if (!Dispositions.isOpen(rows)) {
        return RecordParts.explode(
                rows.withColumn(ELEMENTS, elements).where(not(empty)), col(ELEMENTS), name, index)
            .drop(ELEMENTS);
      }
      Dataset<Row> marked =
          Dispositions.setAside(
              Dispositions.evaluate(rows, ELEMENTS, elements, label),
              Dispositions.FILTERED,
              when(empty, label + ": no elements"));
      return RecordParts.explode(marked, when(Dispositions.kept(), col(ELEMENTS)), name, index)
          .drop(ELEMENTS);
    }

    void check(Dataset<Row> rows, Settings settings, Option<?> option) {
      new SqlValidator(rows, settings, option).value(array);
      DataType type = rows.select(array.column()).schema().fields()[0].dataType();
      if (!(type instanceof ArrayType || type instanceof MapType)) {
        throw settings.invalid(
            option, "explode needs an array or a map, and is given " + type.sql() + ".");
      }
    }
  }

  /**
   * The names of the columns that a step explodes into, as an explode step or a map step's {@code
   * explode()} does.
   */
  public static List<String> explodedColumns(Step step) {
    Stream<Explosion> explosions =
        step.transformer() instanceof ExplodeStep
            ? Stream.of(explosion(step.settings()))
            : step.transformer() instanceof MapStep
                ? MapStep.explosions(step.settings())
                : Stream.empty();
    return explosions.map(Explosion::name).toList();
  }

  @Override
  public String transformationType() {
    return "explode";
  }

  @Override
  public List<Option<?>> options() {
    return List.of(COLUMN, AS, INDEX, OUTER);
  }

  @Override
  public ValidationResult validateConfig(Settings settings, StructType input, RunContext context) {
    return settings
        .check(options())
        .andCheck(
            () -> {
              Explosion explosion = explosion(settings);
              explosion.check(Schemas.empty(context.spark(), input), settings, COLUMN);
              if (explosion
                  .index()
                  .filter(
                      index ->
                          Schemas.has(input, index) || index.equalsIgnoreCase(explosion.name()))
                  .isPresent()) {
                throw settings.invalid(INDEX, "there is already a column of this name.");
              }
            });
  }

  @Override
  public Records transform(Records input, Settings settings, RunContext context) {
    Explosion explosion = explosion(settings);
    Dataset<Row> rows = explosion.apply(input.rows());
    String[] replaced =
        explosion
            .array()
            .columnName()
            .filter(
                name ->
                    explosion.array().references().equals(List.of(name))
                        && !name.equalsIgnoreCase(explosion.name()))
            .stream()
            .toArray(String[]::new);
    return input.then("explode(" + explosion.name() + ")", rows.drop(replaced));
  }

  @Override
  public Records evaluate(Records input, Settings settings, RunContext context) {
    return transform(input, settings, context);
  }

  private static Explosion explosion(Settings settings) {
    SqlExpression array = settings.get(COLUMN);
    String name =
        settings
            .find(AS)
            .or(array::columnName)
            .orElseThrow(() -> settings.invalid(AS, "is required where column is an expression."));
    return new Explosion(array, name, settings.find(INDEX), settings.get(OUTER));
  }
}
