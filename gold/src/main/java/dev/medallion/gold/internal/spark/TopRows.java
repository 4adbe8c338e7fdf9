package dev.medallion.gold.internal.spark;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;

import dev.medallion.framework.internal.delta.TableVersions;
import dev.medallion.framework.internal.spark.ScalaConverters;
import dev.medallion.internal.Schemas;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.NullsFirst$;
import org.apache.spark.sql.catalyst.expressions.SortOrder;
import org.apache.spark.sql.catalyst.plans.logical.GlobalLimit;
import org.apache.spark.sql.catalyst.plans.logical.LocalLimit;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.logical.Sort;

/**
 * Keeps the first rows of an order. The stored rows are all that is known of the input, so when too
 * few stay ahead of the last of them, the others must be found by a full refresh.
 */
record TopRows(QueryTop top, Sort sort, int limit) implements RefreshStrategy {
  private static final String BOUNDARY = "_stored_boundary";

  static Optional<TopRows> of(QueryTop top) {
    if (top.filters().isEmpty()
        && top.core() instanceof GlobalLimit limit
        && limit.child() instanceof LocalLimit local
        && local.child() instanceof Sort sort
        && limit.limitExpr().semanticEquals(local.limitExpr())) {
      List<Expression> order =
          ScalaConverters.list(sort.order()).stream().map(SortOrder::child).toList();
      return Optional.of(
          new TopRows(top.storing(order, "order"), sort, (Integer) limit.limitExpr().eval(null)));
    }
    return Optional.empty();
  }

  @Override
  public LogicalPlan plan() {
    return top.plan();
  }

  @Override
  public List<Obstacle> obstacles() {
    return top.obstacles(sort);
  }

  @Override
  public String description() {
    return "ranks the changed rows among the stored ones, and looks for others only when a row drops out";
  }

  @Override
  public Optional<Dataset<Row>> changes(RefreshScope scope, StoredRows stored) {
    return new DeltaRules(scope)
        .of(sort)
        .map(
            delta -> {
              Dataset<Row> present = stored.rows();
              Dataset<Row> changed = scope.rows(delta.through(delta.plan(), top.results()).plan());
              Dataset<Row> candidates =
                  stored
                      .net(present.withColumn(TableVersions.WEIGHT, lit(1L)).union(changed))
                      .withColumn(BOUNDARY, lit(false));
              if (stored.size() >= limit) {
                candidates =
                    candidates.union(
                        present.orderBy(order(true)).limit(1).withColumn(BOUNDARY, lit(true)));
              }
              Dataset<Row> first =
                  scope
                      .cache()
                      .rows(
                          candidates
                              .orderBy(
                                  Stream.concat(
                                          Arrays.stream(order(false)), Stream.of(col(BOUNDARY)))
                                      .toArray(Column[]::new))
                              .limit(limit));
              if (!first.where(col(BOUNDARY)).isEmpty()) {
                throw new FullRefreshNeeded("a row has dropped out of the first " + limit);
              }
              return stored.replacing(stored.located(), first.drop(BOUNDARY));
            });
  }

  private Column[] order(boolean reversed) {
    return ScalaConverters.list(sort.order()).stream()
        .map(
            order -> {
              Column column = Schemas.column(top.columnOf(order.child()).name());
              boolean nullsFirst = (order.nullOrdering() == NullsFirst$.MODULE$) != reversed;
              if (order.isAscending() != reversed) {
                return nullsFirst ? column.asc_nulls_first() : column.asc_nulls_last();
              }
              return nullsFirst ? column.desc_nulls_first() : column.desc_nulls_last();
            })
        .toArray(Column[]::new);
  }
}
