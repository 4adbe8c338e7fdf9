package dev.medallion.gold.internal.spark;

import dev.medallion.framework.internal.spark.ScalaConverters;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.catalyst.expressions.Abs;
import org.apache.spark.sql.catalyst.expressions.Alias;
import org.apache.spark.sql.catalyst.expressions.ArrayRepeat;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.expressions.Explode;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.GreaterThan;
import org.apache.spark.sql.catalyst.expressions.If;
import org.apache.spark.sql.catalyst.expressions.NamedExpression;
import org.apache.spark.sql.catalyst.expressions.aggregate.Sum;
import org.apache.spark.sql.catalyst.plans.logical.Generate;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.util.UnsafeRowUtils;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DoubleType;
import org.apache.spark.sql.types.FloatType;
import scala.Option;

/**
 * How an operator's rows have changed: a plan with its columns, and after them a weight of 1 for a
 * row that came or -1 for one that went. Rows of opposite weight may cancel each other.
 */
record Delta(LogicalPlan plan, boolean insertsOnly) {
  static Delta of(LogicalPlan rows, long weight) {
    return new Delta(
        Plans.adding(rows, List.of(Plans.alias(Plans.number(weight), "weight"))), weight > 0);
  }

  static Optional<Delta> union(List<Delta> parts) {
    return parts.isEmpty()
        ? Optional.empty()
        : Optional.of(
            new Delta(
                Plans.union(parts.stream().map(Delta::plan).toList()),
                parts.stream().allMatch(Delta::insertsOnly)));
  }

  Attribute weight() {
    return plan.output().last();
  }

  List<Attribute> columns() {
    return Plans.output(plan).subList(0, plan.output().size() - 1);
  }

  /** Some columns of a plan over these rows, with their weight. */
  Delta through(LogicalPlan over, List<? extends NamedExpression> columns) {
    return new Delta(Plans.project(Plans.concat(columns, List.of(weight())), over), insertsOnly);
  }

  /** Without the rows that cancel, such as those of an update to a column that is not read. */
  Delta consolidated() {
    // Grouping would replace a value by an equal one: -0.0 by 0.0, or a text by another of its
    // collation.
    if (insertsOnly
        || !columns().stream()
            .allMatch(
                column ->
                    Plans.isOrderable(column)
                        && UnsafeRowUtils.isBinaryStable(column.dataType())
                        && !column
                            .dataType()
                            .existsRecursively(
                                type -> type instanceof DoubleType || type instanceof FloatType))) {
      return this;
    }
    Alias total = Plans.alias(new Sum(weight()).toAggregateExpression(), "total");
    Attribute net = total.toAttribute();
    Attribute sign = Plans.alias(Plans.number(1), "weight").toAttribute();
    Expression copies =
        new ArrayRepeat(
            new If(new GreaterThan(net, Plans.number(0)), Plans.number(1), Plans.number(-1)),
            Plans.cast(new Abs(net), DataTypes.IntegerType));
    LogicalPlan expanded =
        new Generate(
            new Explode(copies),
            ScalaConverters.seq(List.of()),
            false,
            Option.empty(),
            ScalaConverters.seq(List.of(sign)),
            Plans.aggregate(columns(), List.of(total), plan));
    return new Delta(Plans.project(Plans.concat(columns(), List.of(sign)), expanded), false);
  }
}
