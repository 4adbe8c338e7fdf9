package dev.medallion.gold.internal.spark;

import dev.medallion.framework.internal.spark.ScalaConverters;
import dev.medallion.framework.internal.spark.Trees;
import dev.medallion.internal.Failures;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.StringJoiner;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.antlr.v4.runtime.CharStreams;
import org.antlr.v4.runtime.Token;
import org.apache.spark.sql.AnalysisException;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.AliasIdentifier;
import org.apache.spark.sql.catalyst.analysis.CTESubstitution$;
import org.apache.spark.sql.catalyst.analysis.UnresolvedRelation;
import org.apache.spark.sql.catalyst.expressions.Cast;
import org.apache.spark.sql.catalyst.expressions.CurrentTime;
import org.apache.spark.sql.catalyst.expressions.CurrentTimestampLike;
import org.apache.spark.sql.catalyst.expressions.CurrentUser;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.Literal;
import org.apache.spark.sql.catalyst.expressions.LocalTimestamp;
import org.apache.spark.sql.catalyst.expressions.RuntimeReplaceable;
import org.apache.spark.sql.catalyst.expressions.SubqueryExpression;
import org.apache.spark.sql.catalyst.parser.ParseException;
import org.apache.spark.sql.catalyst.parser.SqlBaseLexer;
import org.apache.spark.sql.catalyst.parser.UpperCaseCharStream;
import org.apache.spark.sql.catalyst.plans.logical.CTERelationRef;
import org.apache.spark.sql.catalyst.plans.logical.LocalRelation;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.logical.OneRowRelation;
import org.apache.spark.sql.catalyst.plans.logical.Sample;
import org.apache.spark.sql.catalyst.plans.logical.SubqueryAlias;
import org.apache.spark.sql.catalyst.plans.logical.UnionLoopRef;
import org.apache.spark.sql.types.DatetimeType;
import scala.Option;
import scala.collection.immutable.Seq;

/** The text of a query over a pipeline's tables, parsed. */
public final class SqlQuery {
  /** A mistake in the text, at a line from 1 on. */
  public static final class Invalid extends RuntimeException {
    private static final long serialVersionUID = 1L;
    private final int line;

    Invalid(Option<Object> line, String message) {
      super(message);
      this.line = line.isEmpty() ? 1 : (Integer) line.get();
    }

    public int line() {
      return line;
    }
  }

  private static final Pattern MOVING_TIME =
      Pattern.compile("(?i)['\"]\\s*(now|today|tomorrow|yesterday)\\s*['\"]");
  private static final String USE_THE_DATE =
      " depends on the present time, so the table would drift from its query. Use current_date, which refreshes the table at midnight.";

  private final List<Token> tokens;
  private final LogicalPlan parsed;

  /**
   * @throws Invalid if it is no query
   */
  public SqlQuery(SparkSession spark, String text) {
    parsed =
        reporting(
            () ->
                ((org.apache.spark.sql.classic.SparkSession) spark)
                    .withActive(() -> CTESubstitution$.MODULE$.apply(parse(spark, text))));
    SqlBaseLexer lexer = new SqlBaseLexer(new UpperCaseCharStream(CharStreams.fromString(text)));
    tokens =
        lexer.getAllTokens().stream()
            .filter(
                token ->
                    token.getChannel() == Token.DEFAULT_CHANNEL && !token.getText().equals(";"))
            .map(Token.class::cast)
            .toList();
    for (int index = 1; index < tokens.size(); index++) {
      boolean isTime = tokens.get(index - 1).getText().matches("(?i)date|timestamp(_[ln]tz)?");
      if (isTime && MOVING_TIME.matcher(tokens.get(index).getText()).matches()) {
        throw new Invalid(
            Option.apply(tokens.get(index).getLine()), tokens.get(index).getText() + USE_THE_DATE);
      }
    }
  }

  /** The names that it reads from, as written, each with its first line. */
  public Map<String, Integer> tables() {
    Map<String, Integer> tables = new LinkedHashMap<>();
    Plans.nodes(parsed)
        .filter(UnresolvedRelation.class::isInstance)
        .forEach(
            node -> tables.putIfAbsent(nameOf(node), new Invalid(node.origin().line(), "").line()));
    return tables;
  }

  /** Whether the text has this word. */
  public boolean mentions(String name) {
    return tokens.stream()
        .anyMatch(token -> token.getText().replace("`", "").equalsIgnoreCase(name));
  }

  /** The same for any layout, comments, case of its words, and optional words and quotes. */
  public String normalized() {
    StringJoiner words = new StringJoiner(" ");
    for (int index = 0; index < tokens.size(); index++) {
      String text = tokens.get(index).getText();
      boolean beforeJoin =
          index + 1 < tokens.size() && tokens.get(index + 1).getText().equalsIgnoreCase("join");
      if (!text.matches(beforeJoin ? "(?i)inner|outer" : "(?i)as|asc")) {
        words.add(
            text.endsWith("'") || text.endsWith("\"")
                ? text
                : text.replaceFirst("^`(\\p{Alpha}\\w*)`$", "$1")
                    .replace("<>", "!=")
                    .toLowerCase(Locale.ROOT));
      }
    }
    return words.toString();
  }

  /**
   * Resolves the query, given the rows of each of its {@link #tables}.
   *
   * @throws Invalid if a name or a type is wrong, or its result is not a function of its inputs
   */
  public Dataset<Row> analyze(SparkSession spark, Function<String, Dataset<Row>> tables) {
    LogicalPlan bound =
        Plans.transformUp(
            parsed,
            node -> {
              if (!(node instanceof UnresolvedRelation relation)) {
                return node;
              }
              Seq<String> name = relation.multipartIdentifier();
              return new SubqueryAlias(
                  new AliasIdentifier(name.last(), ScalaConverters.seq(List.of(name.head()))),
                  tables.apply(nameOf(node)).queryExecution().analyzed());
            });
    Dataset<Row> query =
        reporting(
            () ->
                org.apache.spark.sql.classic.Dataset.ofRows(
                    (org.apache.spark.sql.classic.SparkSession) spark, bound));
    Plans.nodes(query.queryExecution().analyzed()).forEach(SqlQuery::checkDeterministic);
    return query;
  }

  private static LogicalPlan parse(SparkSession spark, String text) {
    try {
      return spark
          .sessionState()
          .sqlParser()
          .parseQuery(text.stripTrailing().replaceFirst(";(\\s*--[^\\n]*)*$", ""));
    } catch (ParseException e) {
      throw new Invalid(e.line(), Failures.describe(e));
    }
  }

  private static void checkDeterministic(LogicalPlan node) {
    if (node instanceof Sample) {
      throw new Invalid(
          node.origin().line(),
          "TABLESAMPLE is not deterministic. Filter on a hash of a key instead.");
    }
    if (node.children().isEmpty()
        && InputPlaceholders.tableOf(node).isEmpty()
        && !(node instanceof OneRowRelation
            || node instanceof LocalRelation
            || node instanceof CTERelationRef
            || node instanceof UnionLoopRef
            || node instanceof org.apache.spark.sql.catalyst.plans.logical.Range
            || node.nodeName().contains("InlineTable"))) {
      throw new Invalid(
          node.origin().line(), "may read only silver and gold tables, by their names.");
    }
    ScalaConverters.list(node.expressions()).stream()
        .flatMap(Trees::nodes)
        .forEach(
            value -> {
              Option<Object> line =
                  value.origin().line().isDefined() ? value.origin().line() : node.origin().line();
              if (value instanceof CurrentTimestampLike
                  || value instanceof LocalTimestamp
                  || value instanceof CurrentTime) {
                throw new Invalid(line, value.prettyName() + "()" + USE_THE_DATE);
              }
              for (Expression argument :
                  isTime(value) ? Plans.children(value) : List.<Expression>of()) {

                if (argument instanceof Literal text && MOVING_TIME.matcher(text.sql()).matches()) {
                  throw new Invalid(line, text.sql() + USE_THE_DATE);
                }
              }
              boolean varies =
                  !value.deterministic()
                      && !(value instanceof SubqueryExpression)
                      && Plans.children(value).stream().allMatch(Expression::deterministic);
              if (varies || value instanceof CurrentUser) {
                throw new Invalid(
                    line,
                    value.prettyName()
                        + "() is not deterministic, so no table could stay equal to this query. Derive the value from the row, with xxhash64 for instance.");
              }
            });
  }

  /** Not every expression has a type; a window's frame has none. */
  private static boolean isTime(Expression value) {
    return (value instanceof Cast || value instanceof RuntimeReplaceable)
        && value.dataType() instanceof DatetimeType;
  }

  private static String nameOf(LogicalPlan relation) {
    return String.join(
        ".", ScalaConverters.list(((UnresolvedRelation) relation).multipartIdentifier()));
  }

  private static <T> T reporting(Supplier<T> step) {
    try {
      return step.get();
    } catch (Exception e) { // Scala throws the checked AnalysisException without declaring it.
      if (e instanceof AnalysisException problem) {
        throw new Invalid(problem.line(), Failures.describe(e));
      }
      throw e;
    }
  }
}
