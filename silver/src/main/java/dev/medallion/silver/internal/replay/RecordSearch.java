package dev.medallion.silver.internal.replay;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;

import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.NullSafeKeys;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.RecordParts;
import dev.medallion.framework.internal.SqlValidator;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.spark.SqlExpression;
import dev.medallion.framework.internal.spark.TryEvaluate;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.Schemas;
import dev.medallion.silver.internal.SilverTable;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/**
 * Finds the records of a silver table by a condition, whether they were kept or not. It may name
 * the columns of the record as decoded, of its silver row, of its disposition and of bronze.
 */
public final class RecordSearch {

  private final SilverTable table;
  private final RunContext context;
  private final SqlExpression condition;
  private final Settings settings;
  private final Option<String> flag;
  private final Optional<Dataset<Row>> keys;

  /** Text that is no SQL expression is refused as a mistake of the command line. */
  public RecordSearch(SilverTable table, String condition, RunContext context) {
    this(table, Option.text("--where"), condition, Optional.empty(), context);
  }

  /**
   * Finds the records that equal a row of {@code keys}, whose columns are text and are named as the
   * record's.
   */
  public RecordSearch(SilverTable table, Dataset<Row> keys, RunContext context) {
    this(
        table,
        Option.text("--keys"),
        Schemas.names(keys.schema()).stream()
            .map(name -> path(name) + " IS NOT NULL")
            .collect(Collectors.joining(" AND ")),
        Optional.of(keys),
        context);
  }

  private RecordSearch(
      SilverTable table,
      Option<String> flag,
      String condition,
      Optional<Dataset<Row>> keys,
      RunContext context) {
    this.table = table;
    this.context = context;
    this.flag = flag;
    this.keys = keys;
    this.settings = Settings.of(Map.of(flag.key(), condition));
    this.condition = settings.get(flag.as("SQL", SqlExpression::parse));
  }

  /** The top-level columns that it reads. */
  public List<String> columns() {
    return condition.references();
  }

  /** The identities of the rows that match, unless they lack a column that it reads. */
  Optional<Dataset<Row>> matching(Dataset<Row> rows) {
    if (!resolves(rows)) {
      return Optional.empty();
    }
    return Optional.of(
        columns().stream().anyMatch(table::isPseudonym)
            ? matches(rows).union(matches(withSoughtValues(rows)))
            : matches(rows));
  }

  /**
   * Puts each value that is searched for in the place of its pseudonym, for rows whose records have
   * expired.
   */
  private Dataset<Row> withSoughtValues(Dataset<Row> pseudonymous) {
    String real = "_sought";
    Dataset<Row> rows = pseudonymous;
    for (String name : columns()) {
      if (table.isPseudonym(name)) {
        Dataset<Row> sought =
            keys.map(wanted -> wanted.select(Schemas.column(name)))
                .orElseGet(
                    () ->
                        context
                            .spark()
                            .createDataset(condition.literals(), Encoders.STRING())
                            .toDF(name));
        rows =
            rows.join(
                    table.pseudonymize(
                        sought.distinct().withColumn(real, Schemas.column(name)), context),
                    new String[] {name},
                    "left")
                .withColumn(name, functions.coalesce(col(real), Schemas.column(name)))
                .drop(real);
      }
    }
    return rows;
  }

  /**
   * The identities of the rejected records in which the columns that it reads cannot be decoded.
   */
  Dataset<Row> unreadable(Dataset<Row> bronze) {
    Dataset<Row> dispositions = rowsOf(table.quarantineTable());
    Dataset<Row> decoded = table.decoding(context).decode(rejected(bronze, dispositions));
    Dataset<Row> broken =
        decoded.where(
            col(PayloadDecoder.ERRORS)
                .isNotNull()
                .and(lit(!columns().stream().allMatch(Schemas::isAdded))));
    return MetadataColumns.identities(
        MetadataColumns.except(broken, salvaged(bronze, dispositions)));
  }

  /** The identities of those of {@code bronze}'s records, or of their parts, that match. */
  public Dataset<Row> among(Dataset<Row> bronze) {
    Dataset<Row> silver = rowsOf(table.name());
    Dataset<Row> dispositions = rowsOf(table.quarantineTable());
    Dataset<Row> decoded = table.decoding(context).decode(bronze);
    Dataset<Row> whole = completed(decoded, dispositions, silver);
    new SqlValidator(whole, settings, flag).condition(condition);
    keys.ifPresent(
        wanted -> refuseUnfit(wanted, resolves(silver) ? List.of(whole, silver) : List.of(whole)));

    // Decoding is the dear part, and a position or a disposition needs none.
    boolean plain =
        condition.references().stream().allMatch(Schemas::isAdded)
            && resolves(completed(bronze, dispositions, silver));
    Dataset<Row> found = matches(plain ? completed(bronze, dispositions, silver) : whole);
    if (!plain) {
      // A step may have changed a value, and users remember either.
      found =
          resolves(silver) ? found.union(MetadataColumns.among(matches(silver), bronze)) : found;
      found = found.union(matches(completed(salvaged(bronze, dispositions), dispositions, silver)));
    }
    return found.distinct();
  }

  /** The rejected records in which all that it reads does fit, with the values that do. */
  private Dataset<Row> salvaged(Dataset<Row> bronze, Dataset<Row> dispositions) {
    Dataset<Row> rows = table.decoding(context).salvage(rejected(bronze, dispositions));
    return rows.where(
        condition
            .fieldsIn(name -> Schemas.has(rows.schema(), name) && !Schemas.isAdded(name))
            .stream()
            .map(Column::isNotNull)
            .reduce(lit(true), Column::and));
  }

  /**
   * The rows with the columns that the condition names and they lack. A kept record has no
   * disposition.
   */
  private Dataset<Row> completed(
      Dataset<Row> rows, Dataset<Row> dispositions, Dataset<Row> silver) {
    Dataset<Row> all =
        RecordParts.refine(
            rows,
            MetadataColumns.identities(dispositions).union(MetadataColumns.identities(silver)));
    for (Dataset<Row> other : List.of(dispositions, silver)) {
      StructType present = all.schema();
      List<String> lacking =
          condition.references().stream()
              .filter(name -> !Schemas.has(present, name))
              .flatMap(name -> Schemas.field(other.schema(), name).stream())
              .map(StructField::name)
              .distinct()
              .toList();
      if (!lacking.isEmpty()) {
        List<String> identity = MetadataColumns.identity(other.schema());
        all =
            all.join(
                other.select(
                    Schemas.columns(Stream.concat(identity.stream(), lacking.stream()).toList())),
                identity.toArray(String[]::new),
                "left");
      }
    }
    return all;
  }

  private boolean resolves(Dataset<Row> rows) {
    ProblemCollector problems = new ProblemCollector();
    problems.check(() -> new SqlValidator(rows, settings, flag).condition(condition));
    return problems.result().isValid();
  }

  /** A record on which the condition throws does not match. */
  private Dataset<Row> matches(Dataset<Row> rows) {
    if (keys.isPresent()) {
      Dataset<Row> wanted = keys.get();
      Column[] own =
          Schemas.names(wanted.schema()).stream()
              .map(name -> functions.expr(path(name)))
              .toArray(Column[]::new);
      return MetadataColumns.identities(
          NullSafeKeys.semiJoin(
              rows.where(condition.column()),
              own,
              wanted.select(typed(wanted, rows)),
              Long.MAX_VALUE));
    }
    Column test = condition.column();
    return MetadataColumns.identities(
        rows.where(SqlExpression.canFail(rows, test) ? TryEvaluate.value(test) : test));
  }

  /** A key that fits no type of its column could match nothing, and its person would be left in. */
  private void refuseUnfit(Dataset<Row> wanted, List<Dataset<Row>> tables) {
    Column unfit =
        tables.stream()
            .map(
                rows ->
                    Arrays.stream(typed(wanted, rows))
                        .map(Column::isNull)
                        .reduce(lit(false), Column::or))
            .reduce(lit(true), Column::and);
    wanted
        .where(unfit)
        .takeAsList(1)
        .forEach(
            key -> {
              throw settings.invalid(
                  flag,
                  "the key "
                      + key.mkString(",")
                      + " does not fit the type of "
                      + String.join(", ", Schemas.names(wanted.schema()))
                      + ".");
            });
  }

  private static Column[] typed(Dataset<Row> wanted, Dataset<Row> rows) {
    return Schemas.names(wanted.schema()).stream()
        .map(
            name ->
                Schemas.column(name)
                    .try_cast(rows.selectExpr(path(name)).schema().fields()[0].dataType()))
        .toArray(Column[]::new);
  }

  /** A dot leads into a struct, unless the name is in backticks. */
  private static String path(String name) {
    return name.matches("`[^`]+`")
        ? name
        : Arrays.stream(name.split("\\.", -1))
            .map(Schemas::quoted)
            .collect(Collectors.joining("."));
  }

  private static Dataset<Row> rejected(Dataset<Row> bronze, Dataset<Row> dispositions) {
    return MetadataColumns.among(
        bronze, dispositions.where(col(Dispositions.DISPOSITION).equalTo(Dispositions.REJECTED)));
  }

  private Dataset<Row> rowsOf(String name) {
    return ManagedTable.named(context, name).view().rows();
  }
}
