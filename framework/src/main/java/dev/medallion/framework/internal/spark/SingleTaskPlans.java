package dev.medallion.framework.internal.spark;

import java.util.Optional;
import org.apache.spark.OneToOneDependency;
import org.apache.spark.rdd.RDD;
import org.apache.spark.sql.catalyst.plans.FullOuter$;
import org.apache.spark.sql.catalyst.plans.logical.Expand;
import org.apache.spark.sql.catalyst.plans.logical.Join;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.logical.Repartition;
import org.apache.spark.sql.catalyst.plans.logical.ResolvedHint;
import org.apache.spark.sql.catalyst.plans.logical.Union;
import org.apache.spark.sql.classic.Dataset;
import org.apache.spark.sql.classic.SparkSession;
import org.apache.spark.sql.execution.SparkPlan;
import org.apache.spark.sql.execution.joins.CartesianProductExec;
import org.apache.spark.sql.internal.SQLConf;

/**
 * Plans a query of small inputs as one task. Each shuffle or broadcast is another round through
 * Spark's scheduler, which takes longer than the rows of a small batch.
 */
final class SingleTaskPlans {
  /** The most bytes of files that a small input has. */
  static final long MOST_BYTES = 2 << 20;

  private static final String NAME = "single task";

  private SingleTaskPlans() {}

  /** Notes that a single task made the rows, so that a query which reads them may be one too. */
  static <T> RDD<T> marked(RDD<T> rows) {
    return rows.setName(NAME);
  }

  static boolean isMarked(RDD<?> rows) {
    return NAME.equals(rows.name())
        || (rows.dependencies().size() == 1
            && rows.dependencies().head() instanceof OneToOneDependency<?> parent
            && isMarked(parent.rdd()));
  }

  /** Absent for large inputs, and for a join without keys, which is quicker with a broadcast. */
  static Optional<SparkPlan> of(LogicalPlan analyzed, PlanShape shape, SparkSession spark) {
    if (!shape.isSmall()) {
      return Optional.empty();
    }
    SparkSession planner = spark.cloneSession();
    planner.conf().set(SQLConf.AUTO_BROADCASTJOIN_THRESHOLD().key(), -1);
    // Spark takes a join to be as large as the product of its sides, and would shuffle that.
    LogicalPlan plan = coalesced(PlanSlots.substitute(analyzed, shape, input -> 1, spark));
    plan.setAnalyzed();
    return Optional.of(Dataset.ofRows(planner, plan).queryExecution().executedPlan())
        .filter(
            physical -> Trees.nodes(physical).noneMatch(CartesianProductExec.class::isInstance));
  }

  private static LogicalPlan coalesced(LogicalPlan plan) {
    if (plan instanceof ResolvedHint hint) {
      return coalesced(hint.child());
    }
    LogicalPlan result = plan.mapChildren(SingleTaskPlans::coalesced);
    // Spark does not know how the rows of these are partitioned.
    boolean unknown =
        plan.children().isEmpty()
            || plan instanceof Union
            || plan instanceof Expand
            || (plan instanceof Join join && join.joinType() == FullOuter$.MODULE$);
    return unknown ? new Repartition(1, false, result) : result;
  }
}
