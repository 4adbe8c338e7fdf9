package dev.medallion.gold.internal.spark;

import dev.medallion.framework.internal.spark.ScalaConverters;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.spark.sql.catalyst.expressions.And;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.expressions.EqualNullSafe;
import org.apache.spark.sql.catalyst.expressions.EqualTo;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.SessionWindow;
import org.apache.spark.sql.catalyst.plans.logical.Aggregate;
import org.apache.spark.sql.catalyst.plans.logical.Join;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.logical.RebalancePartitions;
import org.apache.spark.sql.catalyst.plans.logical.RepartitionOperation;
import org.apache.spark.sql.catalyst.plans.logical.Sort;
import org.apache.spark.sql.catalyst.plans.logical.Window;

/** What the refresh needs to know of the operators of a normalized plan. */
final class Operators {
  /** Two expressions, one on each side of a join, that its condition makes equal. */
  record JoinKey(Expression left, Expression right, boolean nullSafe) {}

  private Operators() {}

  /** Whether it only moves rows about. */
  static boolean rearranges(LogicalPlan node) {
    return node instanceof Sort
        || node instanceof RepartitionOperation
        || node instanceof RebalancePartitions;
  }

  /**
   * For an aggregate or a window: columns that it passes on, such that rows which differ in them
   * have no effect on each other. None for other operators.
   */
  static List<Attribute> keys(LogicalPlan node) {
    List<Expression> keys =
        node instanceof Aggregate aggregate
            ? ScalaConverters.list(aggregate.groupingExpressions())
            : node instanceof Window window
                ? ScalaConverters.list(window.partitionSpec())
                : List.of();
    return keys.stream()
        .filter(key -> key instanceof Attribute column && passesUnchanged(column))
        .map(Attribute.class::cast)
        .distinct()
        .toList();
  }

  /** Whether it is an aggregate whose {@link #keys} identify each row. */
  static boolean hasUniqueKeys(LogicalPlan node) {
    return node instanceof Aggregate aggregate
        && keys(node).size() == aggregate.groupingExpressions().size();
  }

  /** Sessions merge while they are aggregated, and maps cannot be joined on. */
  static boolean passesUnchanged(Attribute column) {
    return Plans.isOrderable(column) && !column.metadata().contains(SessionWindow.marker());
  }

  static List<JoinKey> keys(Join join) {
    List<Attribute> left = Plans.output(join.left());
    List<Attribute> right = Plans.output(join.right());
    List<JoinKey> keys = new ArrayList<>();
    for (Expression conjunct :
        ScalaConverters.optional(join.condition()).stream()
            .flatMap(Operators::conjuncts)
            .toList()) {
      if (conjunct instanceof EqualTo || conjunct instanceof EqualNullSafe) {
        List<Expression> sides = Plans.children(conjunct);
        for (int first = 0; first < 2; first++) {
          if (Plans.readsOnly(sides.get(first), left)
              && Plans.readsOnly(sides.get(1 - first), right)) {
            keys.add(
                new JoinKey(
                    sides.get(first), sides.get(1 - first), conjunct instanceof EqualNullSafe));
          }
        }
      }
    }
    return keys;
  }

  static LogicalPlan withSides(Join join, LogicalPlan left, LogicalPlan right) {
    return new Join(left, right, join.joinType(), join.condition(), join.hint());
  }

  private static Stream<Expression> conjuncts(Expression condition) {
    return condition instanceof And and
        ? Stream.concat(conjuncts(and.left()), conjuncts(and.right()))
        : Stream.of(condition);
  }
}
