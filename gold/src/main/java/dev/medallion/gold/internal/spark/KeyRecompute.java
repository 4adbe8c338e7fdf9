package dev.medallion.gold.internal.spark;

import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.logical.Window;

/**
 * Computes again the groups of an aggregate, or the partitions of a window, that the changes touch.
 */
record KeyRecompute(QueryTop top) implements RefreshStrategy {
  static KeyRecompute of(QueryTop top) {
    return new KeyRecompute(top.storing(Operators.keys(top.core()), "key"));
  }

  @Override
  public LogicalPlan plan() {
    return top.plan();
  }

  @Override
  public List<Obstacle> obstacles() {
    return top.obstacles(top.core());
  }

  @Override
  public Optional<List<String>> uniqueKey() {
    return Operators.hasUniqueKeys(top.core())
        ? Optional.of(keyColumns().stream().map(Attribute::name).toList())
        : Optional.empty();
  }

  @Override
  public String description() {
    return "recomputes the "
        + (top.core() instanceof Window ? "window partitions" : "groups")
        + " that the changed rows touch";
  }

  @Override
  public Optional<Dataset<Row>> changes(RefreshScope scope, StoredRows stored) {
    return new DeltaRules(scope).affectedKeys(top.core()).map(keys -> replace(keys, scope, stored));
  }

  Dataset<Row> replace(CachedRows keys, RefreshScope scope, StoredRows stored) {
    LogicalPlan fresh =
        top.over(
            RestrictedRows.now(scope)
                .of(top.core(), Restriction.of(keys, Operators.keys(top.core()))));
    return stored.replacing(
        scope.rows(StoredPlan.of(stored).matching(keys, keyColumns())), scope.rows(fresh));
  }

  List<Attribute> keyColumns() {
    return Operators.keys(top.core()).stream().map(top::columnOf).toList();
  }
}
