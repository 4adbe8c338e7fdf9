package dev.medallion.silver.internal;

import static org.apache.spark.sql.functions.array;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.concat;
import static org.apache.spark.sql.functions.filter;
import static org.apache.spark.sql.functions.get;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.transform;
import static org.apache.spark.sql.functions.unix_micros;
import static org.apache.spark.sql.functions.when;
import static org.apache.spark.sql.functions.xxhash64;

import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.Records;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.Step;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.RecordParts;
import dev.medallion.framework.internal.audit.AuditReport;
import dev.medallion.framework.internal.spark.SqlExpression;
import dev.medallion.framework.internal.transform.steps.JoinStep;
import dev.medallion.framework.internal.transform.steps.RowStep;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.Schemas;
import dev.medallion.silver.internal.cdc.KafkaKeys;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.StructType;

/** Each row of silver has the values that its bronze record gives. */
record SilverValueAudit(RunContext context, SilverTable table) {
  /** Text of a step whose result depends on more than its decoded row. */
  private static final Pattern UNREPEATABLE =
      Pattern.compile(
          "(?i)current_|localtimestamp|\\b(now|curdate|unix_timestamp|user)\\s*\\(\\s*\\)|_raw_value");

  private static final String EXPECTED = "_expected";
  private static final String STORED = "_stored";
  private static final String COLUMN = "_column";
  private static final String EARLIER = "earlier";
  private static final String INCOMPLETE = "incomplete";
  private static final String DIFFERENT = "different";

  void check(Dataset<Row> silver, Dataset<Row> bronze, AuditReport report) {
    Optional<Long> after = new DefinitionMarker(context, table).currentAfter();
    if (after.isEmpty()) {
      report.skip(
          "Its values are not checked: no run has written it under its present schema, options and steps.");
      return;
    }
    Column current = unix_micros(col(MetadataColumns.INGESTED_AT)).gt(after.get());
    RecordEvaluator evaluator =
        new RecordEvaluator(table, table.decoding(context).asLastStarted(), context);
    Dataset<Row> decoded = evaluator.decode(bronze.drop(Lineage.COLUMN).where(current));
    Records expected =
        new Records(
            table.pseudonymize(
                table
                    .changes()
                    .map(
                        changes ->
                            new KafkaKeys(table.name(), changes, evaluator.decoding())
                                .apply(decoded))
                    .orElse(decoded),
                context),
            Lineage.start("", context));
    List<Step> repeatable =
        table.steps().stream().takeWhile(SilverValueAudit::isRepeatable).toList();
    for (Step step : repeatable) {
      expected = ((RowStep) step.transformer()).evaluate(expected, step.settings(), context);
    }
    List<String> columns =
        unchanged(
            expected.rows(),
            table.steps().subList(repeatable.size(), table.steps().size()),
            silver.schema());
    List<String> others =
        Schemas.userNames(silver.schema()).stream()
            .filter(name -> !columns.contains(name))
            .toList();
    if (!others.isEmpty()) {
      report.skip(
          "The values of "
              + String.join(", ", others)
              + " are not checked: they come from a join, a user's step or the clock, or from an earlier definition.");
    }
    if (!columns.isEmpty()) {
      compare(silver, expected.rows(), columns, current, report);
    }
  }

  private void compare(
      Dataset<Row> silver,
      Dataset<Row> expected,
      List<String> columns,
      Column current,
      AuditReport report) {
    // A change that left out a large value is completed from other changes.
    Column complete =
        Schemas.has(expected.schema(), PayloadDecoder.UNAVAILABLE)
            ? col(PayloadDecoder.UNAVAILABLE).isNull()
            : lit(true);
    Dataset<Row> wanted =
        withIdentity(
            expected, struct(hashes(columns).as("hashes"), complete.as("complete")).as(EXPECTED));
    Column differing =
        get(
            filter(
                transform(
                    col(STORED),
                    (hash, index) ->
                        when(
                            hash.notEqual(get(col(EXPECTED).getField("hashes"), index)),
                            get(lit(columns.toArray(String[]::new)), index))),
                Column::isNotNull),
            lit(0));
    Dataset<Row> rows =
        withIdentity(silver, hashes(columns).as(STORED))
            .join(
                RecordParts.refine(wanted, silver),
                MetadataColumns.identity(silver.schema()).toArray(String[]::new),
                "left")
            .withColumn(COLUMN, differing);
    Column outcome =
        when(not(current), EARLIER)
            .when(not(col(EXPECTED).getField("complete")), INCOMPLETE)
            .when(col(COLUMN).isNotNull(), DIFFERENT);
    Map<String, Long> counts = AuditReport.tally(rows, outcome, lit(1));
    Optional.ofNullable(counts.get(EARLIER))
        .ifPresent(
            count ->
                report.skip(
                    "The values of "
                        + MessageText.count(count, "row")
                        + " are not checked: they were written under an earlier schema, options, steps or release."));
    Optional.ofNullable(counts.get(INCOMPLETE))
        .ifPresent(
            count ->
                report.skip(
                    "The values of "
                        + MessageText.count(count, "row")
                        + " are not checked: their last change left out an unchanged value."));
    report.fault(
        "rows have other values than their record in " + table.from(),
        counts.getOrDefault(DIFFERENT, 0L),
        rows.where(outcome.equalTo(DIFFERENT)),
        concat(MetadataColumns.describe(silver.schema()), lit(" in "), col(COLUMN)),
        Schemas.columns(MetadataColumns.identity(silver.schema())));
  }

  private static Dataset<Row> withIdentity(Dataset<Row> rows, Column value) {
    return rows.select(
        Stream.concat(
                MetadataColumns.identity(rows.schema()).stream().map(Schemas::column),
                Stream.of(value))
            .toArray(Column[]::new));
  }

  /** As JSON, maps can be hashed too, and a null differs from every value. */
  private static Column hashes(List<String> columns) {
    return array(
        columns.stream()
            .map(name -> xxhash64(Schemas.json(struct(Schemas.column(name).as("value")))))
            .toArray(Column[]::new));
  }

  /**
   * The columns of silver that {@code later} steps leave as {@code rows} has them. A user's step is
   * not run, so it may change any.
   */
  private List<String> unchanged(Dataset<Row> rows, List<Step> later, StructType silver) {
    if (!later.stream().allMatch(step -> step.transformer() instanceof RowStep)) {
      return List.of();
    }
    Dataset<Row> before = Schemas.empty(context.spark(), rows.schema());
    Records after = new Records(before, Lineage.start("", context));
    for (Step step : later) {
      after = ((RowStep) step.transformer()).evaluate(after, step.settings(), context);
    }
    Dataset<Row> result = after.rows();
    return Schemas.userNames(silver).stream()
        .filter(
            name ->
                Schemas.has(before.schema(), name)
                    && SqlExpression.keepsColumn(before, result, name))
        .toList();
  }

  private static boolean isRepeatable(Step step) {
    return step.transformer() instanceof RowStep
        && !(step.transformer() instanceof JoinStep)
        && !UNREPEATABLE.matcher(step.toString()).find();
  }
}
