package dev.medallion.framework.internal.spark;

import java.io.Serializable;
import java.util.List;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.codegen.CodeBlock;
import org.apache.spark.sql.catalyst.expressions.codegen.ExprCode;
import org.apache.spark.sql.catalyst.expressions.codegen.JavaCode;
import org.jspecify.annotations.Nullable;
import scala.collection.immutable.Seq;

/** What Scala's compiler would write for a Catalyst expression of one child and one setting. */
abstract class UnaryCatalystExpression<S> extends Expression implements Serializable {
  private static final long serialVersionUID = 1L;

  private final Expression child;
  private final S setting;

  UnaryCatalystExpression(Expression child, S setting) {
    this.child = child;
    this.setting = setting;
  }

  final S setting() {
    return setting;
  }

  /** Generated code: the child's, between two pieces of text. */
  static ExprCode around(ExprCode result, String before, ExprCode child, String after) {
    Seq<JavaCode> inputs = ScalaConverters.seq(List.of(child.code()));
    return new ExprCode(
        new CodeBlock(ScalaConverters.seq(List.of(before + "\n", "\n" + after)), inputs),
        result.isNull(),
        result.value());
  }

  final Expression child() {
    return child;
  }

  abstract Expression withChild(Expression other);

  @Override
  public final Seq<Expression> children() {
    return ScalaConverters.seq(List.of(child));
  }

  @Override
  public final Expression withNewChildrenInternal(
      scala.collection.immutable.IndexedSeq<Expression> children) {
    return withChild(children.head());
  }

  @Override
  public final boolean foldable() {
    return false;
  }

  @Override
  public final boolean nullable() {
    return true;
  }

  @Override
  public final int productArity() {
    return 2;
  }

  @Override
  public final Object productElement(int index) {
    return index == 0 ? child : setting;
  }

  @Override
  public final boolean canEqual(Object other) {
    return getClass().isInstance(other);
  }

  @Override
  public final boolean equals(@Nullable Object other) {
    return other instanceof UnaryCatalystExpression<?> that
        && child.equals(that.child)
        && setting.equals(that.setting);
  }

  @Override
  public final int hashCode() {
    return 31 * child.hashCode() + setting.hashCode();
  }
}
