package dev.medallion.gold.internal.spark;

import dev.medallion.framework.internal.spark.ScalaConverters;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.expressions.Explode;
import org.apache.spark.sql.catalyst.expressions.ExprId;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.Generator;
import org.apache.spark.sql.catalyst.expressions.Sequence;
import org.apache.spark.sql.catalyst.plans.InnerLike;
import org.apache.spark.sql.catalyst.plans.logical.Aggregate;
import org.apache.spark.sql.catalyst.plans.logical.Expand;
import org.apache.spark.sql.catalyst.plans.logical.Filter;
import org.apache.spark.sql.catalyst.plans.logical.Generate;
import org.apache.spark.sql.catalyst.plans.logical.Join;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.logical.Project;
import org.apache.spark.sql.catalyst.plans.logical.Union;
import org.apache.spark.sql.catalyst.plans.logical.Window;

/**
 * Computes only those rows of a plan that a restriction asks for. It pushes the restriction towards
 * the tables, and across each join by the keys of the rows that it has found on one side.
 *
 * @param version puts the version to read in the place of the inputs
 */
record RestrictedRows(RefreshScope scope, UnaryOperator<LogicalPlan> version) {
  static RestrictedRows now(RefreshScope scope) {
    return new RestrictedRows(scope, plan -> plan);
  }

  static RestrictedRows before(RefreshScope scope) {
    return new RestrictedRows(scope, scope::before);
  }

  /** Exactly the rows asked for, with the node's own columns. */
  LogicalPlan of(LogicalPlan node, Restriction wanted) {
    if (wanted.terms().isEmpty() || scope.isSmall(node)) {
      return wanted.apply(version.apply(node));
    }
    if (node instanceof Project project) {
      return Plans.withChild(
          node, of(project.child(), wanted.map(value -> Plans.below(project, value))));
    }
    if (node instanceof Filter || Operators.rearranges(node)) {
      return Plans.withChild(node, of(Plans.child(node), wanted));
    }
    if (node instanceof Union) {
      return Plans.union(
          Plans.children(node).stream()
              .map(
                  child ->
                      of(
                          child,
                          wanted.map(
                              value ->
                                  Plans.substitute(
                                      value, Plans.zip(Plans.output(node), Plans.output(child))))))
              .toList());
    }
    if (node instanceof Join join) {
      return joined(join, wanted);
    }
    if (node instanceof Aggregate || node instanceof Window) {
      Restriction part = wanted.on(Operators.keys(node));
      return completed(Plans.withChild(node, of(Plans.child(node), part)), part, wanted);
    }
    if (node instanceof Generate || node instanceof Expand) {
      return multiplied(node, wanted);
    }
    return wanted.apply(wanted.prune(version.apply(node), Map.of()));
  }

  /** At least the rows of one side of a join that can match some rows of the other. */
  LogicalPlan partners(LogicalPlan side, Restriction wanted) {
    return scope.isSmall(side) ? version.apply(side) : of(side, wanted);
  }

  private LogicalPlan joined(Join join, Restriction wanted) {
    Restriction left = wanted.on(Plans.output(join.left()));
    Restriction right =
        wanted.on(join.joinType() instanceof InnerLike ? Plans.output(join.right()) : List.of());
    boolean leftFirst =
        right.terms().isEmpty()
            || (!left.terms().isEmpty() && scope.bytes(join.left()) >= scope.bytes(join.right()));
    Restriction part = leftFirst ? left : right;
    LogicalPlan first = of(leftFirst ? join.left() : join.right(), part);
    LogicalPlan second = leftFirst ? join.right() : join.left();
    Function<Operators.JoinKey, Expression> own =
        leftFirst ? Operators.JoinKey::left : Operators.JoinKey::right;
    Function<Operators.JoinKey, Expression> other =
        leftFirst ? Operators.JoinKey::right : Operators.JoinKey::left;
    List<Operators.JoinKey> keys = Operators.keys(join);
    List<Restriction.Term> shared =
        part.terms().stream()
            .flatMap(
                term ->
                    keys.stream()
                        .filter(key -> own.apply(key).semanticEquals(term.value()))
                        .limit(1)
                        .map(
                            key ->
                                new Restriction.Term(
                                    other.apply(key), term.key(), term.nullSafe())))
            .toList();
    if (shared.size() == part.terms().size() || keys.isEmpty() || scope.isSmall(second)) {
      second = partners(second, new Restriction(wanted.wanted(), shared));
    } else {
      CachedRows found = new CachedRows(scope, first, keys.stream().map(own).toList());
      first = found.plan();
      second = partners(second, Restriction.partners(found, keys, other));
    }
    return completed(
        leftFirst
            ? Operators.withSides(join, first, second)
            : Operators.withSides(join, second, first),
        part,
        wanted);
  }

  /**
   * A sliding window's bounds are produced here, yet they bound the time that they are made from.
   */
  private LogicalPlan multiplied(LogicalPlan node, Restriction wanted) {
    List<Attribute> columns = Plans.output(node);
    Map<ExprId, List<Expression>> produced = new HashMap<>();
    Map<ExprId, Expression> passed = new HashMap<>();
    for (int index = 0; index < columns.size(); index++) {
      int position = index;
      Attribute column = columns.get(index);
      List<Expression> values =
          node instanceof Expand expand
              ? ScalaConverters.list(expand.projections()).stream()
                  .map(projection -> projection.apply(position))
                  .distinct()
                  .toList()
              : Plans.contains(Plans.output(Plans.child(node)), column)
                  ? List.of(column)
                  : boundsOf(((Generate) node).generator());
      if (values.size() == 1) {
        passed.put(column.exprId(), values.get(0));
      } else {
        produced.put(column.exprId(), values);
      }
    }
    Restriction part =
        wanted.on(columns.stream().filter(column -> passed.containsKey(column.exprId())).toList());
    LogicalPlan child = of(Plans.child(node), part.map(value -> Plans.substitute(value, passed)));
    return completed(
        Plans.withChild(
            node,
            part.terms().size() == wanted.terms().size() ? child : wanted.prune(child, produced)),
        part,
        wanted);
  }

  private static List<Expression> boundsOf(Generator generator) {
    return generator instanceof Explode explode && explode.child() instanceof Sequence sequence
        ? List.of(sequence.start(), sequence.stop())
        : List.of();
  }

  private static LogicalPlan completed(LogicalPlan rows, Restriction applied, Restriction wanted) {
    return applied.terms().size() == wanted.terms().size() ? rows : wanted.apply(rows);
  }
}
