package dev.medallion.gold.internal.spark;

import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;

/**
 * How the changes of a query's inputs become changes to its stored rows. The top of the query
 * decides.
 */
sealed interface RefreshStrategy permits AggregateMerge, KeyRecompute, TopRows, RowDelta {
  /** The rows to store: the query's columns, and after them any that only the strategy needs. */
  LogicalPlan plan();

  List<Obstacle> obstacles();

  /** Stored columns that are known to identify a row. */
  default Optional<List<String>> uniqueKey() {
    return Optional.empty();
  }

  /** Completes "It ...". */
  String description();

  /**
   * The changes, as {@link StoredRows} describes them; absent where there are none.
   *
   * @throws FullRefreshNeeded where these changes cannot be applied by themselves
   */
  Optional<Dataset<Row>> changes(RefreshScope scope, StoredRows stored);
}
