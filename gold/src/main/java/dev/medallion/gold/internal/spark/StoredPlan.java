package dev.medallion.gold.internal.spark;

import java.util.List;
import java.util.Map;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;

/** The stored rows as a plan, with the place of each. */
record StoredPlan(LogicalPlan plan) {
  static StoredPlan of(StoredRows stored) {
    return new StoredPlan(stored.located().queryExecution().analyzed());
  }

  Attribute column(String name) {
    return Plans.output(plan).stream()
        .filter(column -> column.name().equalsIgnoreCase(name))
        .findFirst()
        .orElseThrow();
  }

  /** The rows that have one of some keys in the columns of these names. */
  LogicalPlan matching(CachedRows keys, List<Attribute> named) {
    Restriction wanted =
        Restriction.of(keys, named.stream().map(key -> column(key.name())).toList());
    return wanted.apply(wanted.prune(plan, Map.of()));
  }
}
