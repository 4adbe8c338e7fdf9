package dev.medallion.framework.internal.spark;

import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Failures;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.analysis.Star;
import org.apache.spark.sql.catalyst.analysis.UnresolvedAttribute;
import org.apache.spark.sql.catalyst.analysis.UnresolvedFunction;
import org.apache.spark.sql.catalyst.expressions.Alias;
import org.apache.spark.sql.catalyst.expressions.And;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.expressions.AttributeReference;
import org.apache.spark.sql.catalyst.expressions.CaseWhen;
import org.apache.spark.sql.catalyst.expressions.Cast;
import org.apache.spark.sql.catalyst.expressions.Coalesce;
import org.apache.spark.sql.catalyst.expressions.EqualNullSafe;
import org.apache.spark.sql.catalyst.expressions.EqualTo;
import org.apache.spark.sql.catalyst.expressions.ExprId;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.GetStructField;
import org.apache.spark.sql.catalyst.expressions.GreaterThan;
import org.apache.spark.sql.catalyst.expressions.GreaterThanOrEqual;
import org.apache.spark.sql.catalyst.expressions.If;
import org.apache.spark.sql.catalyst.expressions.In;
import org.apache.spark.sql.catalyst.expressions.IsNotNull;
import org.apache.spark.sql.catalyst.expressions.IsNull;
import org.apache.spark.sql.catalyst.expressions.LessThan;
import org.apache.spark.sql.catalyst.expressions.LessThanOrEqual;
import org.apache.spark.sql.catalyst.expressions.Literal;
import org.apache.spark.sql.catalyst.expressions.Lower;
import org.apache.spark.sql.catalyst.expressions.Not;
import org.apache.spark.sql.catalyst.expressions.Or;
import org.apache.spark.sql.catalyst.expressions.Upper;
import org.apache.spark.sql.catalyst.expressions.WindowExpression;
import org.apache.spark.sql.catalyst.expressions.aggregate.AggregateExpression;
import org.apache.spark.sql.catalyst.expressions.aggregate.AggregateFunction;
import org.apache.spark.sql.catalyst.parser.CatalystSqlParser$;
import org.apache.spark.sql.catalyst.parser.ParseException;
import org.apache.spark.sql.catalyst.plans.logical.Command;
import org.apache.spark.sql.catalyst.plans.logical.CompoundBody;
import org.apache.spark.sql.catalyst.plans.logical.InsertIntoDir;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.logical.ParsedStatement;
import org.apache.spark.sql.catalyst.plans.logical.Project;
import org.apache.spark.sql.classic.ExpressionUtils;

/** An SQL expression from a pipeline file, parsed. */
public final class SqlExpression {
  /**
   * A function call within an expression.
   *
   * @param arguments none for {@code *}
   * @param filter the condition of its {@code FILTER} clause
   */
  public record Call(
      String name,
      List<SqlExpression> arguments,
      boolean distinct,
      Optional<Column> filter,
      boolean ignoresNulls) {}

  private static final Set<Class<?>> NEVER_FAIL =
      Set.of(
          AttributeReference.class,
          Alias.class,
          And.class,
          Or.class,
          Not.class,
          IsNull.class,
          IsNotNull.class,
          In.class,
          EqualTo.class,
          EqualNullSafe.class,
          LessThan.class,
          LessThanOrEqual.class,
          GreaterThan.class,
          GreaterThanOrEqual.class,
          GetStructField.class,
          Coalesce.class,
          Upper.class,
          Lower.class,
          CaseWhen.class,
          If.class);

  private static final Pattern TOKEN =
      Pattern.compile("'(?:[^'\\\\]|\\\\.)*+'|\"(?:[^\"\\\\]|\\\\.)*+\"|`[^`]*+`|\\w++|\\S");

  private static final Pattern CLOCK =
      Pattern.compile(
          "\\b(current_(date|time|timestamp)\\b|localtimestamp\\b|(now|curdate|unix_timestamp) \\( \\))");

  private final Expression parsed;
  private final String text;

  private SqlExpression(Expression parsed, String text) {
    this.parsed = parsed;
    this.text = text;
  }

  private SqlExpression(Expression part) {
    this(part, "");
  }

  /** Refuses text that is not an expression with an {@link IllegalArgumentException}. */
  public static SqlExpression parse(String text) {
    try {
      return new SqlExpression(CatalystSqlParser$.MODULE$.parseExpression(text), text.strip());
    } catch (Exception e) { // Scala throws the checked ParseException without declaring it.
      throw new IllegalArgumentException(
          "\"" + text + "\" is not an SQL expression: " + Failures.describe(e), e);
    }
  }

  /** The name after {@code AS}. */
  public Optional<String> alias() {
    return parsed instanceof Alias alias ? Optional.of(alias.name()) : Optional.empty();
  }

  /** The name of the column, or of the nested field, where the expression is nothing more. */
  public Optional<String> columnName() {
    return parsed instanceof UnresolvedAttribute column
        ? Optional.of(column.nameParts().last())
        : Optional.empty();
  }

  private SqlExpression withoutAlias() {
    return parsed instanceof Alias alias ? new SqlExpression(alias.child()) : this;
  }

  public Column column() {
    return ExpressionUtils.column(withoutAlias().parsed);
  }

  /** The constants in the expression, as text. */
  public List<String> literals() {
    return Trees.nodes(parsed)
        .filter(node -> node instanceof Literal literal && literal.value() != null)
        .map(Object::toString)
        .toList();
  }

  /** The top-level columns that the expression reads. */
  public List<String> references() {
    return Trees.nodes(parsed)
        .filter(UnresolvedAttribute.class::isInstance)
        .map(node -> ((UnresolvedAttribute) node).nameParts().head())
        .distinct()
        .toList();
  }

  /** The columns and nested fields that it reads, within the top-level columns that pass. */
  public List<Column> fieldsIn(Predicate<String> columns) {
    return Trees.nodes(parsed)
        .filter(
            node ->
                node instanceof UnresolvedAttribute field && columns.test(field.nameParts().head()))
        .map(ExpressionUtils::column)
        .toList();
  }

  /**
   * Whether it has a star other than that of {@code count(*)}, or a name that only the analyser can
   * tell.
   */
  public boolean readsEveryColumn() {
    long stars = Trees.nodes(parsed).filter(Star.class::isInstance).count();
    long counts =
        Trees.nodes(parsed)
            .filter(node -> node.children().exists(Star.class::isInstance))
            .flatMap(node -> new SqlExpression(node).call().stream())
            .filter(call -> call.name().equals("count") && !call.distinct())
            .count();
    return stars > counts
        || Trees.nodes(parsed).anyMatch(node -> node.nodeName().contains("Identifier"));
  }

  public boolean hasCall(Predicate<Call> wanted) {
    return Trees.nodes(parsed)
        .flatMap(node -> new SqlExpression(node).call().stream())
        .anyMatch(wanted);
  }

  /** Whether it has {@code OVER}. */
  public boolean hasWindowFunction() {
    return Trees.nodes(parsed).anyMatch(WindowExpression.class::isInstance);
  }

  /** Whether the expression asks what time it is. */
  public boolean readsTheClock() {
    return CLOCK.matcher(normalised().replaceAll("'[^']*'", "")).find();
  }

  /** The outermost call, where the expression is one. */
  public Optional<Call> call() {
    // The parser knows first, last and any_value by their syntax, and looks up only the others.
    if (withoutAlias().parsed instanceof AggregateExpression aggregate) {
      AggregateFunction known = aggregate.aggregateFunction();
      List<SqlExpression> value = List.of(new SqlExpression(known.children().head()));
      return Optional.of(
          new Call(
              known.prettyName(),
              value,
              false,
              Optional.empty(),
              Boolean.TRUE.equals(known.productElement(1))));
    }
    if (!(withoutAlias().parsed instanceof UnresolvedFunction function)) {
      return Optional.empty();
    }
    List<SqlExpression> arguments =
        ScalaConverters.list(function.arguments()).stream()
            .filter(argument -> !(argument instanceof Star))
            .map(SqlExpression::new)
            .toList();
    return Optional.of(
        new Call(
            function.nameParts().last().toLowerCase(Locale.ROOT),
            arguments,
            function.isDistinct(),
            ScalaConverters.optional(function.filter()).map(ExpressionUtils::column),
            function.ignoreNulls()));
  }

  /** The expression with each call, outermost first, replaced where {@code rewrite} offers to. */
  public Column rewriteCalls(Function<Call, Optional<Column>> rewrite) {
    return ExpressionUtils.column(rewritten(withoutAlias().parsed, rewrite));
  }

  /** Whether the expression gives one value for each row of {@code rows}, from that row alone. */
  public static boolean isRowWise(Dataset<Row> rows, Column expression) {
    return rows.select(expression).queryExecution().analyzed() instanceof Project project
        && project.child() == rows.queryExecution().analyzed();
  }

  public static boolean isDeterministic(Dataset<Row> result) {
    return result.queryExecution().analyzed().deterministic();
  }

  /** False only for expressions that are known never to throw, which need no guard. */
  public static boolean canFail(Dataset<Row> rows, Column expression) {
    return !(rows.select(expression).queryExecution().analyzed() instanceof Project project)
        || canFail((Expression) project.projectList().head());
  }

  /** Whether a statement is a query, as against a write or a command. Bad syntax is thrown. */
  public static boolean isQuery(SparkSession spark, String statement) {
    LogicalPlan plan = parseStatement(spark, statement);
    return !plan.exists(
        node ->
            node instanceof Command
                || node instanceof ParsedStatement
                || node instanceof InsertIntoDir
                || node instanceof CompoundBody
                || node.nodeName().contains("ExecuteImmediate")
                || node.nodeName().equals("Call"));
  }

  private static LogicalPlan parseStatement(SparkSession spark, String statement) {
    try {
      return spark.sessionState().sqlParser().parsePlan(statement);
    } catch (ParseException e) {
      throw new MedallionException(MedallionException.Kind.INVALID, Failures.describe(e), e);
    }
  }

  /** Whether Spark can tell, without reading anything, that a batch has no rows. */
  public static boolean isPlainlyEmpty(Dataset<Row> rows) {
    return ScalaConverters.optional(rows.queryExecution().optimizedPlan().maxRows())
        .filter(most -> (Long) most == 0)
        .isPresent();
  }

  /** Whether {@code later} still has the very column that {@code earlier} has under this name. */
  public static boolean keepsColumn(Dataset<Row> earlier, Dataset<Row> later, String name) {
    Function<Dataset<Row>, Optional<ExprId>> id =
        rows ->
            ScalaConverters.list(rows.queryExecution().analyzed().output()).stream()
                .filter(column -> column.name().equalsIgnoreCase(name))
                .map(Attribute::exprId)
                .findFirst();
    return id.apply(earlier).equals(id.apply(later));
  }

  /** The text, the same however it was spaced and whatever the case of its words. */
  public String normalised() {
    return TOKEN
        .matcher(text)
        .results()
        .map(MatchResult::group)
        .map(
            token ->
                token.startsWith("'") || token.startsWith("\"")
                    ? token
                    : token.toLowerCase(Locale.ROOT))
        .collect(Collectors.joining(" "));
  }

  @Override
  public String toString() {
    return text;
  }

  private static boolean canFail(Expression node) {
    boolean safe =
        node instanceof Literal
            || NEVER_FAIL.contains(node.getClass())
            || (node instanceof Cast cast
                && (cast.foldable() || Cast.canUpCast(cast.child().dataType(), cast.dataType())));
    return !safe || ScalaConverters.list(node.children()).stream().anyMatch(SqlExpression::canFail);
  }

  private static Expression rewritten(Expression node, Function<Call, Optional<Column>> rewrite) {
    return new SqlExpression(node)
        .call()
        .flatMap(rewrite)
        .map(ExpressionUtils::expression)
        .orElseGet(() -> node.mapChildren(child -> rewritten(child, rewrite)));
  }
}
