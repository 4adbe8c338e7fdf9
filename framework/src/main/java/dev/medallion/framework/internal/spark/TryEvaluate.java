package dev.medallion.framework.internal.spark;

import dev.medallion.internal.Failures;
import java.util.List;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.ConditionalExpression;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.codegen.CodeGenerator;
import org.apache.spark.sql.catalyst.expressions.codegen.CodegenContext;
import org.apache.spark.sql.catalyst.expressions.codegen.ExprCode;
import org.apache.spark.sql.classic.ExpressionUtils;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;
import scala.collection.immutable.Seq;

/**
 * Evaluates a user's expression so that a failure on one row, such as a division by zero, becomes a
 * value. As a conditional expression it keeps Spark from moving any part of its child outside.
 */
public final class TryEvaluate extends UnaryCatalystExpression<TryEvaluate.Yield>
    implements ConditionalExpression {
  private static final long serialVersionUID = 1L;

  /** Which side of the outcome is wanted. */
  public enum Yield {
    VALUE,
    ERROR
  }

  public TryEvaluate(Expression child, Yield wanted) {
    super(child, wanted);
  }

  /** The expression's value, or null where it fails. */
  public static Column value(Column expression) {
    return ExpressionUtils.column(
        new TryEvaluate(ExpressionUtils.expression(expression), Yield.VALUE));
  }

  /** Why the expression fails, or null where it does not. */
  public static Column error(Column expression) {
    return ExpressionUtils.column(
        new TryEvaluate(ExpressionUtils.expression(expression), Yield.ERROR));
  }

  /** Spark goes on to advise turning its checks off; the first sentence says what happened. */
  public static UTF8String explain(Exception failure) {
    return UTF8String.fromString(
        Failures.describe(failure).split("(?<=\\.) (?=Use |Correct |If necessary)|\n", 2)[0]);
  }

  @Override
  public DataType dataType() {
    return setting() == Yield.VALUE ? child().dataType() : DataTypes.StringType;
  }

  @Override
  public @Nullable Object eval(InternalRow row) {
    try {
      Object value = child().eval(row);
      return setting() == Yield.VALUE ? value : null;
    } catch (Exception e) {
      return setting() == Yield.VALUE ? null : explain(e);
    }
  }

  @Override
  public ExprCode doGenCode(CodegenContext context, ExprCode result) {
    ExprCode attempt = child().genCode(context);
    String failure = context.freshName("failure");
    String assign = result.isNull() + " = %s; " + result.value() + " = %s;";
    String before =
        "boolean %s = true; %s %s = %s; try {"
            .formatted(
                result.isNull(),
                CodeGenerator.javaType(dataType()),
                result.value(),
                CodeGenerator.defaultValue(dataType(), false));
    String succeeded =
        setting() == Yield.VALUE ? assign.formatted(attempt.isNull(), attempt.value()) : "";
    String failed =
        setting() == Yield.VALUE
            ? ""
            : assign.formatted("false", TryEvaluate.class.getName() + ".explain(" + failure + ")");
    return around(
        result,
        before,
        attempt,
        succeeded + "} catch (Exception " + failure + ") {" + failed + "}");
  }

  @Override
  Expression withChild(Expression child) {
    return new TryEvaluate(child, setting());
  }

  @Override
  public Seq<Expression> alwaysEvaluatedInputs() {
    return ScalaConverters.seq(List.of());
  }

  @Override
  public ConditionalExpression withNewAlwaysEvaluatedInputs(Seq<Expression> inputs) {
    return this;
  }

  @Override
  public Seq<Seq<Expression>> branchGroups() {
    return ScalaConverters.seq(List.of());
  }
}
