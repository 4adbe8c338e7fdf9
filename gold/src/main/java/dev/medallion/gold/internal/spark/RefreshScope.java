package dev.medallion.gold.internal.spark;

import dev.medallion.framework.internal.delta.TableSnapshot;
import dev.medallion.framework.internal.delta.TableVersions;
import dev.medallion.framework.internal.spark.BatchCache;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;

/**
 * One refresh: the state of each input, and a cache that lasts until the commit.
 *
 * @param smallBytes below this size, reading a whole input costs less than finding its relevant
 *     rows
 */
public record RefreshScope(
    SparkSession spark, Map<String, Input> inputs, BatchCache cache, long smallBytes) {
  /** An input at the version to refresh to and, if it has changed, how it got there. */
  public record Input(TableSnapshot now, Optional<Change> change) {}

  /** An input at the last refresh, and what has happened to it since. */
  public record Change(Supplier<TableSnapshot> before, TableVersions.Changes since) {}

  Input input(String table) {
    return Objects.requireNonNull(inputs.get(table), table);
  }

  boolean changed(Set<String> tables) {
    return tables.stream().anyMatch(table -> input(table).change().isPresent());
  }

  long bytes(LogicalPlan plan) {
    return InputPlaceholders.tablesIn(plan).stream()
        .mapToLong(table -> input(table).now().bytes())
        .sum();
  }

  boolean isSmall(LogicalPlan plan) {
    return bytes(plan) < smallBytes;
  }

  /** The plan with the new version of each input that is still a placeholder. */
  LogicalPlan bind(LogicalPlan plan) {
    return Plans.transformUp(
        plan,
        node ->
            InputPlaceholders.tableOf(node)
                .map(
                    table -> InputPlaceholders.filled(node, TableVersions.scan(input(table).now())))
                .orElse(node));
  }

  /** The plan as it was at the last refresh. */
  LogicalPlan before(LogicalPlan plan) {
    return Plans.transformUp(
        plan,
        node ->
            InputPlaceholders.tableOf(node)
                .flatMap(table -> input(table).change())
                .map(
                    change ->
                        InputPlaceholders.filled(node, TableVersions.scan(change.before().get())))
                .orElse(node));
  }

  Dataset<Row> rows(LogicalPlan plan) {
    return Plans.rows(spark, bind(plan));
  }

  /** The distinct values that some expressions have in a plan's rows. */
  CachedRows distinct(LogicalPlan plan, List<? extends Expression> values) {
    LogicalPlan keys =
        Plans.project(values.stream().map(value -> Plans.alias(value, "key")).toList(), plan);
    return new CachedRows(
        this, Plans.aggregate(Plans.output(keys), List.of(), keys), Plans.output(keys));
  }
}
