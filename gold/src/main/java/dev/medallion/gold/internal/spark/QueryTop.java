package dev.medallion.gold.internal.spark;

import dev.medallion.framework.internal.spark.ScalaConverters;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.NamedExpression;
import org.apache.spark.sql.catalyst.plans.logical.Filter;
import org.apache.spark.sql.catalyst.plans.logical.LocalRelation;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.logical.Project;
import scala.Option;

/**
 * A query as its topmost operator that is not row-wise, and what follows it.
 *
 * @param filters conditions on the core's rows, innermost first
 * @param results the query's columns, in terms of the core's
 */
record QueryTop(LogicalPlan core, List<Expression> filters, List<NamedExpression> results) {
  static QueryTop of(LogicalPlan plan) {
    List<Expression> values = new ArrayList<>(Plans.output(plan));
    List<Expression> filters = new ArrayList<>();
    LogicalPlan core = plan;
    for (;
        core instanceof Project || core instanceof Filter || Operators.rearranges(core);
        core = Plans.child(core)) {
      if (core instanceof Project project) {
        values.replaceAll(value -> Plans.below(project, value));
        filters.replaceAll(filter -> Plans.below(project, filter));
      } else if (core instanceof Filter filter) {
        filters.add(0, filter.condition());
      }
    }
    List<Attribute> columns = Plans.output(plan);
    return new QueryTop(
        core,
        filters,
        IntStream.range(0, values.size())
            .<NamedExpression>mapToObj(
                index -> Plans.alias(values.get(index), columns.get(index).name()))
            .toList());
  }

  /** The same, with a hidden column for each of these values that is not one of the results. */
  QueryTop storing(List<? extends Expression> values, String kind) {
    QueryTop top = this;
    for (Expression value : values) {
      if (top.find(value).isEmpty()) {
        String name = "_state_" + kind + "_part" + (top.results.size() - results.size());
        top =
            new QueryTop(
                core, filters, Plans.concat(top.results, List.of(Plans.alias(value, name))));
      }
    }
    return top;
  }

  /** The column that holds a value. */
  Attribute columnOf(Expression value) {
    return find(value).orElseThrow().toAttribute();
  }

  LogicalPlan plan() {
    return over(core);
  }

  /** The results of other rows with the core's columns. */
  LogicalPlan over(LogicalPlan rows) {
    LogicalPlan filtered = rows;
    for (Expression filter : filters) {
      filtered = new Filter(filter, filtered);
    }
    return Plans.project(results, filtered);
  }

  /** Those of the results and filters, and of a plan below. */
  List<Obstacle> obstacles(LogicalPlan below) {
    return Plans.concat(
        Obstacle.in(
            over(
                new LocalRelation(
                    core.output(), ScalaConverters.seq(List.of()), false, Option.empty()))),
        Obstacle.in(below));
  }

  private Optional<NamedExpression> find(Expression value) {
    return results.stream()
        .filter(result -> Plans.unaliased(result).semanticEquals(value))
        .findFirst();
  }
}
