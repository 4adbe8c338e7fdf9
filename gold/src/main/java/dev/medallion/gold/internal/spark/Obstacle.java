package dev.medallion.gold.internal.spark;

import dev.medallion.framework.internal.spark.ScalaConverters;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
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
import org.apache.spark.sql.catalyst.plans.logical.UnionLoop;
import org.apache.spark.sql.catalyst.plans.logical.Window;
import org.apache.spark.sql.catalyst.plans.logical.WithCTE;

/**
 * A part of a query that is not incremental, so that a change to one of its tables means a full
 * refresh.
 *
 * @param advice what would make it incremental
 */
public record Obstacle(String reason, String advice, Set<String> tables) {
  /** The obstacles of a normalized plan, outermost first. */
  static List<Obstacle> in(LogicalPlan node) {
    Set<String> tables = InputPlaceholders.tablesIn(node);
    if (tables.isEmpty() || InputPlaceholders.tableOf(node).isPresent()) {
      return List.of();
    }
    return of(node, tables)
        .map(List::of)
        .orElseGet(
            () ->
                Plans.concat(
                    inSubqueries(node),
                    Plans.children(node).stream().flatMap(child -> in(child).stream()).toList()));
  }

  static List<Obstacle> inSubqueries(LogicalPlan node) {
    return ScalaConverters.list(node.subqueries()).stream()
        .map(InputPlaceholders::tablesIn)
        .filter(tables -> !tables.isEmpty())
        .map(
            tables ->
                new Obstacle(
                    "a subquery that is not correlated can change every row",
                    "Correlate it by a key, or apply it when the table is queried.",
                    tables))
        .toList();
  }

  private static Optional<Obstacle> of(LogicalPlan node, Set<String> tables) {
    if (node instanceof Aggregate && Operators.keys(node).isEmpty()) {
      return Optional.of(
          new Obstacle(
              "an aggregate without GROUP BY reads every row",
              "Group it, or put it in a table of its own that uses only count, sum, avg, min and max.",
              tables));
    }
    if (node instanceof Window && Operators.keys(node).isEmpty()) {
      return Optional.of(
          new Obstacle(
              "a window function without PARTITION BY reads every row",
              "Add PARTITION BY, or apply it to a small table that aggregates first.",
              tables));
    }
    if (node instanceof GlobalLimit
        || node instanceof LocalLimit
        || node instanceof org.apache.spark.sql.catalyst.plans.logical.Offset) {
      return Optional.of(
          new Obstacle(
              "OFFSET, and LIMIT below the top of the query, hide rows that can come back",
              "Keep LIMIT for the outermost query, or filter on row_number() OVER (PARTITION BY ...).",
              tables));
    }
    boolean known =
        Operators.rearranges(node)
            || Stream.of(
                    Project.class,
                    Filter.class,
                    Generate.class,
                    Expand.class,
                    Union.class,
                    Join.class,
                    Aggregate.class,
                    Window.class)
                .anyMatch(type -> type.isInstance(node));
    return known
        ? Optional.empty()
        : Optional.of(
            new Obstacle(
                node instanceof UnionLoop || node instanceof WithCTE
                    ? "a recursive CTE has no incremental form"
                    : "Spark's operator " + node.nodeName() + " has no incremental form",
                "Put that part in a table of its own.",
                tables));
  }
}
