package dev.medallion.silver.internal.replay;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.ProblemCollector;
import dev.medallion.framework.internal.RecordParts;
import dev.medallion.framework.internal.SqlValidator;
import dev.medallion.framework.internal.spark.SqlExpression;
import dev.medallion.framework.internal.spark.TryEvaluate;
import dev.medallion.framework.internal.transform.Dispositions;
import dev.medallion.internal.Schemas;
import dev.medallion.silver.internal.SilverTable;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/**
 * Finds the records of a silver table by a condition, whether they were kept or not. It may name
 * the columns of the record as decoded, of its silver row, of its disposition and of bronze.
 */
public final class RecordSearch {
  private static final Option<String> WHERE = Option.text("--where");

  private final SilverTable table;
  private final RunContext context;
  private final SqlExpression condition;
  private final Settings settings;

  /** Text that is no SQL expression is refused as a mistake of the command line. */
  public RecordSearch(SilverTable table, String condition, RunContext context) {
    this.table = table;
    this.context = context;
    this.settings = Settings.of(Map.of(WHERE.key(), condition));
    this.condition = settings.get(WHERE.as("SQL", SqlExpression::parse));
  }

  /** The identities of those of {@code bronze}'s records, or of their parts, that match. */
  public Dataset<Row> among(Dataset<Row> bronze) {
    Dataset<Row> silver = context.table(table.name());
    Dataset<Row> dispositions = context.table(table.quarantineTable());
    Dataset<Row> decoded = table.decoding(context).decode(bronze);
    Dataset<Row> whole = completed(decoded, dispositions, silver);
    new SqlValidator(whole, settings, WHERE).condition(condition);

    // Decoding is the dear part, and a position or a disposition needs none.
    boolean plain =
        condition.references().stream().allMatch(Schemas::isAdded)
            && resolves(completed(bronze, dispositions, silver));
    Dataset<Row> found = matches(plain ? completed(bronze, dispositions, silver) : whole);
    if (!plain) {
      // A step may have changed a value, and users remember either.
      found =
          resolves(silver) ? found.union(MetadataColumns.among(matches(silver), bronze)) : found;
      Optional<Dataset<Row>> undecodable = salvaged(bronze, dispositions, decoded.schema());
      found =
          undecodable.isPresent()
              ? found.union(matches(completed(undecodable.get(), dispositions, silver)))
              : found;
    }
    return found.distinct();
  }

  /** The values that do fit in the rejected records, all of which the real decoding leaves null. */
  private Optional<Dataset<Row>> salvaged(
      Dataset<Row> bronze, Dataset<Row> dispositions, StructType wanted) {
    Dataset<Row> rejected =
        MetadataColumns.among(
            bronze,
            dispositions.where(col(Dispositions.DISPOSITION).equalTo(Dispositions.REJECTED)));
    return table
        .decoding(context)
        .asText()
        .flatMap(decoding -> new ProblemCollector().attempt(() -> decoding.decode(rejected)))
        .map(
            texts ->
                texts.select(
                    Arrays.stream(wanted.fields())
                        .map(
                            field ->
                                Schemas.column(field.name())
                                    .try_cast(field.dataType())
                                    .as(field.name()))
                        .toArray(Column[]::new)))
        // A cast knows fewer spellings than the decoder, so a null here proves nothing.
        .map(
            typed ->
                typed.where(
                    condition.references().stream()
                        .filter(name -> Schemas.has(wanted, name) && !Schemas.isAdded(name))
                        .map(name -> Schemas.column(name).isNotNull())
                        .reduce(lit(true), Column::and)));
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
    problems.check(() -> new SqlValidator(rows, settings, WHERE).condition(condition));
    return problems.result().isValid();
  }

  /** A record on which the condition throws does not match. */
  private Dataset<Row> matches(Dataset<Row> rows) {
    Column test = condition.column();
    return MetadataColumns.identities(
        rows.where(SqlExpression.canFail(rows, test) ? TryEvaluate.value(test) : test));
  }
}
