package dev.medallion.silver.internal.dedupe;

import static org.apache.spark.sql.functions.col;

import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Problem;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.config.ValidationResult;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.spark.InternalRows;
import dev.medallion.framework.internal.spark.SqlExpression;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.Schemas;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** A {@code dedupe} section. */
public record DedupeSettings(
    List<String> key, Optional<String> eventTime, Optional<Duration> within, Settings settings) {
  private static final Option<List<String>> KEY =
      Option.texts("key")
          .required()
          .describedAs("The columns in which duplicates are equal, as decoded. Nulls are equal.");
  private static final Option<Duration> WITHIN =
      Option.duration("within")
          .describedAs(
              "How far apart in event time two duplicates can be. Without it, the whole table counts.");

  public static final List<Option<?>> OPTIONS = List.of(KEY, WITHIN);

  /** True for a row that passed the rules on the input, whatever the steps then made of it. */
  public static final String CONTENDS = "_contends";

  private static final String COPY = "_dedupe_";

  /** Silver does not keep these, so a key among them always needs its copy. */
  private static final Set<String> PAYLOAD =
      Set.of(MetadataColumns.RAW_KEY, MetadataColumns.RAW_VALUE, MetadataColumns.KAFKA_HEADERS);

  public static Optional<DedupeSettings> read(
      Settings settings, Optional<String> eventTime, ProblemCollector problems) {
    problems.add(settings.check(OPTIONS));
    if (settings.has(WITHIN) && eventTime.isEmpty()) {
      problems.add(settings.problem(WITHIN, "needs the table's event-time."));
    }
    Optional<Duration> within =
        problems.find(settings, WITHIN).filter(found -> eventTime.isPresent());
    return problems
        .find(settings, KEY)
        .map(
            key ->
                new DedupeSettings(
                    key, eventTime.filter(found -> within.isPresent()), within, settings));
  }

  public ValidationResult validate(StructType input) {
    return validateKey(input, key, settings, KEY);
  }

  public static ValidationResult validateKey(
      StructType input, List<String> key, Settings settings, Option<?> option) {
    Stream<Problem> unfit =
        key.stream()
            .flatMap(name -> Schemas.field(input, name).stream())
            .filter(field -> !InternalRows.isOrderable(field.dataType()))
            .map(
                field ->
                    settings.problem(
                        option,
                        "\""
                            + field.name()
                            + "\" is "
                            + field.dataType().sql()
                            + ", which cannot be compared."));
    ValidationResult empty =
        key.isEmpty()
            ? ValidationResult.of(settings.problem(option, "must name a column."))
            : ValidationResult.valid();
    return ValidationResult.ofColumns(input, key, settings, option)
        .and(new ValidationResult(unfit.toList()))
        .and(empty);
  }

  /**
   * Before the steps: notes which rows contend, and copies the columns that a step might change.
   */
  public Dataset<Row> enter(Dataset<Row> rows) {
    Stream<Column> copies = columns().map(name -> Schemas.column(name).as(copyOf(name)));
    return rows.select(
        Stream.concat(Stream.of(col("*"), Dispositions.kept().as(CONTENDS)), copies)
            .toArray(Column[]::new));
  }

  /** After the steps: drops the copies of the columns that they left alone. */
  public Dataset<Row> leave(Dataset<Row> entered, Dataset<Row> transformed) {
    return transformed.drop(
        columns()
            .filter(
                name ->
                    !PAYLOAD.contains(name)
                        && SqlExpression.keepsColumn(entered, transformed, name))
            .map(DedupeSettings::copyOf)
            .toArray(String[]::new));
  }

  /** This section in terms of the columns that hold the decoded values in {@code stored}. */
  public DedupeSettings in(StructType stored) {
    UnaryOperator<String> holder = name -> Schemas.has(stored, copyOf(name)) ? copyOf(name) : name;
    return new DedupeSettings(
        key.stream().map(holder).toList(), eventTime.map(holder), within, settings);
  }

  public Stream<String> columns() {
    return Stream.concat(key.stream(), eventTime.stream())
        .map(name -> name.toLowerCase(Locale.ROOT))
        .distinct();
  }

  private static String copyOf(String column) {
    return COPY + column.toLowerCase(Locale.ROOT);
  }
}
