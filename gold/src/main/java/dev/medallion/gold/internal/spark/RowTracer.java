package dev.medallion.gold.internal.spark;

import dev.medallion.framework.internal.spark.InternalRows;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.plans.ExistenceJoin;
import org.apache.spark.sql.catalyst.plans.logical.Aggregate;
import org.apache.spark.sql.catalyst.plans.logical.Expand;
import org.apache.spark.sql.catalyst.plans.logical.Filter;
import org.apache.spark.sql.catalyst.plans.logical.Generate;
import org.apache.spark.sql.catalyst.plans.logical.GlobalLimit;
import org.apache.spark.sql.catalyst.plans.logical.Join;
import org.apache.spark.sql.catalyst.plans.logical.LocalLimit;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.logical.Project;
import org.apache.spark.sql.catalyst.plans.logical.Union;
import org.apache.spark.sql.catalyst.plans.logical.Window;
import scala.Option;

/**
 * Follows some rows of one input up a plan. Each carries its tag where a change carries its weight.
 * It loses them where they only decide whether other rows stay, as in {@code EXISTS}.
 */
record RowTracer(RefreshScope scope, String input, Dataset<Row> rows, String tag) {
  Optional<Delta> of(LogicalPlan node) {
    if (InputPlaceholders.tableOf(node).isPresent()) {
      return InputPlaceholders.tableOf(node)
          .filter(input::equals)
          .map(
              table ->
                  new Delta(
                      InputPlaceholders.filled(
                          node,
                          InternalRows.toDataset(
                              scope.spark(), InternalRows.of(rows), rows.schema()),
                          tag),
                      true));
    }
    if (node instanceof Union) {
      return Delta.union(
          Plans.children(node).stream()
              .flatMap(child -> of(child).stream())
              .map(part -> new Delta(Plans.renamed(part.plan(), Plans.output(node)), true))
              .toList());
    }
    if (node instanceof Join join) {
      Optional<Delta> right =
          join.output().size() == join.left().output().size() + join.right().output().size()
                  && !(join.joinType() instanceof ExistenceJoin)
              ? of(join.right())
              : Optional.empty();
      return Delta.union(
          Stream.concat(
                  of(join.left())
                      .map(
                          left ->
                              left.through(
                                  Operators.withSides(join, left.plan(), join.right()),
                                  Plans.output(node)))
                      .stream(),
                  right
                      .map(
                          found ->
                              found.through(
                                  Plans.join(join.left(), found.plan(), "inner", join.condition()),
                                  Plans.output(node)))
                      .stream())
              .toList());
    }
    if (node instanceof Aggregate || node instanceof Window || node instanceof GlobalLimit) {
      return of(Plans.child(node))
          .filter(found -> !(node instanceof Aggregate) || Operators.hasUniqueKeys(node))
          .map(found -> matched(node, found));
    }
    boolean rowWise =
        node instanceof Project
            || node instanceof Filter
            || node instanceof Generate
            || node instanceof Expand
            || Operators.rearranges(node);
    return node instanceof LocalLimit
        ? of(Plans.child(node))
        : rowWise
            ? of(Plans.child(node)).map(found -> DeltaRules.rowWise(node, found))
            : Optional.empty();
  }

  /** The node's rows that agree with a traced row in the columns which it passes on. */
  private static Delta matched(LogicalPlan node, Delta found) {
    List<Attribute> shared =
        Plans.output(node).stream()
            .filter(
                column ->
                    Plans.contains(found.columns(), column) && Operators.passesUnchanged(column))
            .toList();
    LogicalPlan keys =
        Plans.project(
            Plans.concat(shared, List.of(found.weight())).stream()
                .map(column -> Plans.alias(column, column.name()))
                .toList(),
            found.plan());
    Delta traced = new Delta(Plans.aggregate(Plans.output(keys), List.of(), keys), true);
    return traced.through(
        Plans.join(
            node, traced.plan(), "inner", Option.apply(Plans.same(shared, traced.columns()))),
        Plans.output(node));
  }
}
