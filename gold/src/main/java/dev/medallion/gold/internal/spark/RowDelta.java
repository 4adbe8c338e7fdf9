package dev.medallion.gold.internal.spark;

import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.expressions.LessThan;
import org.apache.spark.sql.catalyst.plans.logical.Filter;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;

/** Adds the rows that the query gains, and removes those that it loses. */
record RowDelta(LogicalPlan plan) implements RefreshStrategy {
  @Override
  public List<Obstacle> obstacles() {
    return Obstacle.in(plan);
  }

  @Override
  public String description() {
    return "adds and removes the rows that the changed input rows give";
  }

  @Override
  public Optional<Dataset<Row>> changes(RefreshScope scope, StoredRows stored) {
    Delta delta = new DeltaRules(scope).of(plan).orElse(null);
    if (delta == null) {
      return Optional.empty();
    }
    if (delta.insertsOnly()) {
      return Optional.of(
          stored.inserting(scope.rows(Plans.project(delta.columns(), delta.plan()))));
    }
    LogicalPlan rows = new CachedRows(scope, delta.consolidated().plan(), List.of()).plan();
    // A few columns narrow the search well enough.
    List<Attribute> keys =
        delta.columns().stream()
            .filter(Plans::isOrderable)
            .sorted(Comparator.comparing(column -> !KeyRanges.supports(column.dataType())))
            .limit(6)
            .toList();
    CachedRows removed =
        new CachedRows(
            scope,
            Plans.project(
                keys, new Filter(new LessThan(rows.output().last(), Plans.number(0)), rows)),
            keys);
    return Optional.of(
        removed.isEmpty()
            ? stored.inserting(scope.rows(Plans.project(delta.columns(), rows)))
            : stored.applying(
                scope.rows(StoredPlan.of(stored).matching(removed, keys)), scope.rows(rows)));
  }
}
