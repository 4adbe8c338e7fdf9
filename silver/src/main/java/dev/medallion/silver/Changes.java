package dev.medallion.silver;

import static org.apache.spark.sql.functions.array_contains;
import static org.apache.spark.sql.functions.array_join;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.lower;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.split;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.when;

import dev.medallion.formats.Decoding;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.ChangeFeed;
import dev.medallion.framework.internal.Problems;
import dev.medallion.framework.internal.Provenance;
import dev.medallion.framework.internal.Schemas;
import dev.medallion.framework.internal.SqlCheck;
import dev.medallion.framework.internal.Words;
import dev.medallion.framework.internal.rules.Rule;
import dev.medallion.framework.internal.rules.Verdicts;
import dev.medallion.framework.internal.spark.Sql;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.DatetimeType;
import org.apache.spark.sql.types.StructType;

/** A {@code changes} section. */
record Changes(
    List<String> key,
    Keep keep,
    List<String> orderBy,
    Optional<Sql> deleteWhen,
    Optional<String> eventTime,
    Settings settings) {
  /** Which versions of a row the table holds. */
  enum Keep {
    LATEST,
    HISTORY
  }

  private static final Option<List<String>> KEY =
      Option.texts("key").required().describedAs("The columns that name a row.");
  private static final Option<Keep> KEEP =
      Option.choice("keep", Keep.class)
          .orElse(Keep.LATEST)
          .describedAs("The current rows, or every version with the span in which it held.");
  private static final Option<List<String>> ORDER_BY =
      Option.texts("order-by")
          .orElse(List.of())
          .describedAs(
              "For feeds other than Debezium: the columns that order a row's changes. Without them, arrival does.");
  private static final Option<Sql> DELETE_WHEN =
      Option.text("delete-when")
          .as("SQL", Sql::parse)
          .describedAs("For feeds other than Debezium: true for a change that deletes its row.");

  static final List<Option<?>> OPTIONS = List.of(KEY, KEEP, ORDER_BY, DELETE_WHEN);

  static final String VALID_FROM = "_valid_from";
  static final String VALID_TO = "_valid_to";
  static final String IS_CURRENT = "_is_current";
  static final String VERSION_ID = "_version_id";
  static final List<String> HISTORY = List.of(VALID_FROM, VALID_TO, IS_CURRENT, VERSION_ID);

  static final String UPSERT = "upsert";
  static final String DELETE = "delete";
  static final String TRUNCATE = "truncate";

  static Optional<Changes> read(Settings settings, Optional<String> eventTime, Problems problems) {
    problems.add(settings.check(OPTIONS));
    return problems
        .find(settings, KEY)
        .map(
            key ->
                new Changes(
                    key,
                    problems.find(settings, KEEP).orElse(Keep.LATEST),
                    problems.find(settings, ORDER_BY).orElse(List.of()),
                    problems.find(settings, DELETE_WHEN),
                    eventTime,
                    settings));
  }

  /** What identifies a row of the table. */
  List<String> rowKey() {
    return keep == Keep.LATEST ? key : List.of(VERSION_ID);
  }

  void validate(Dataset<Row> decoded, Problems problems) {
    problems.add(Dedupe.validateKey(decoded.schema(), key, settings, KEY));
    if (!orderBy.isEmpty()) {
      problems.add(Dedupe.validateKey(decoded.schema(), orderBy, settings, ORDER_BY));
    }
    deleteWhen.ifPresent(
        condition ->
            problems.check(
                () -> new SqlCheck(decoded, settings, DELETE_WHEN).condition(condition)));
    if (Schemas.has(decoded.schema(), Decoding.OP)) {
      Stream.of(ORDER_BY, DELETE_WHEN)
          .filter(settings::has)
          .forEach(
              option ->
                  problems.add(
                      settings.problem(
                          option, "has no effect, as Debezium's own events say this.")));
    }
  }

  StructType withHistoryColumns(StructType schema) {
    return keep == Keep.LATEST
        ? schema
        : schema
            .add(VALID_FROM, "timestamp")
            .add(VALID_TO, "timestamp")
            .add(IS_CURRENT, "boolean")
            .add(VERSION_ID, "string");
  }

  /** Gives any feed the columns of a Debezium one, and sets aside what is not a change to a row. */
  Dataset<Row> normalise(Dataset<Row> decoded) {
    Dataset<Row> rows = Schemas.has(decoded.schema(), Decoding.OP) ? decoded : describe(decoded);
    Column op = col(Decoding.OP);
    Column nameless =
        key.stream()
            .map(name -> Schemas.column(name).isNull())
            .reduce(op.isin(UPSERT, DELETE), Column::and);
    rows =
        Verdicts.setAside(
            rows,
            Verdicts.FILTERED,
            when(not(op.isin(UPSERT, DELETE, TRUNCATE)), "a message, not a change"));
    return Verdicts.setAside(
        rows,
        Verdicts.REJECTED,
        when(nameless, "the change names no row: it has no " + String.join(", ", key)));
  }

  /**
   * A delete carries only its key, and an update may leave out a large value; neither breaks a
   * rule.
   */
  static Column isSubjectTo(Rule rule) {
    Column leftOut =
        rule.columns().stream()
            .map(
                name ->
                    array_contains(
                        split(lower(array_join(col(Decoding.UNAVAILABLE), "\n")), "\n"),
                        name.toLowerCase(Locale.ROOT)))
            .reduce(lit(false), Column::or);
    return col(Decoding.OP).equalTo(UPSERT).and(not(leftOut.eqNullSafe(true)));
  }

  @Override
  public String toString() {
    return "keep "
        + Words.kebab(keep)
        + " by "
        + key
        + (orderBy.isEmpty() ? "" : " in order of " + orderBy)
        + deleteWhen.map(condition -> " deleting when " + condition.normalised()).orElse("");
  }

  private Dataset<Row> describe(Dataset<Row> decoded) {
    StructType schema = decoded.schema();
    boolean deltaFeed = ChangeFeed.describes(schema);
    Column deletes =
        deleteWhen
            .map(Sql::column)
            .orElse(
                deltaFeed ? col(ChangeFeed.TYPE).isin("delete", "update_preimage") : lit(false));
    Dataset<Row> rows =
        Verdicts.evaluate(
            decoded, Decoding.OP, when(deletes, DELETE).otherwise(UPSERT), DELETE_WHEN.key());
    List<Column> order;
    if (!orderBy.isEmpty()) {
      order = List.of(Schemas.columns(orderBy));
      rows =
          Verdicts.setAside(
              rows,
              Verdicts.REJECTED,
              when(
                  order.get(0).isNull(),
                  "the change has no " + orderBy.get(0) + " to order it by"));
    } else {
      // Within one of Delta's commits, what is added outlasts what is removed.
      order =
          deltaFeed
              ? List.of(col(ChangeFeed.VERSION), col(Decoding.OP).equalTo(UPSERT))
              : List.of(Schemas.columns(Provenance.identity(schema)));
    }
    Column time =
        Stream.of(
                orderBy.stream(),
                eventTime.stream(),
                Stream.of(ChangeFeed.TIMESTAMP, Provenance.KAFKA_TIMESTAMP, Provenance.INGESTED_AT))
            .flatMap(names -> names)
            .flatMap(name -> Schemas.field(schema, name).stream())
            .filter(field -> field.dataType() instanceof DatetimeType)
            .map(field -> Schemas.column(field.name()).cast("timestamp"))
            .reduce(functions::coalesce)
            .orElseThrow();
    Column position =
        struct(
            IntStream.range(0, order.size())
                .mapToObj(index -> order.get(index).as("part" + index))
                .toArray(Column[]::new));
    return rows.select(
        col("*"),
        position.as(Decoding.POSITION),
        time.as(Decoding.CHANGED_AT),
        lit(null).cast("array<string>").as(Decoding.UNAVAILABLE));
  }
}
