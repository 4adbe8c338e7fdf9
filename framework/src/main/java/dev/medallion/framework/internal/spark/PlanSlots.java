package dev.medallion.framework.internal.spark;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.ToLongFunction;
import org.apache.hadoop.fs.Path;
import org.apache.spark.SparkContext;
import org.apache.spark.rdd.EmptyRDD;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.logical.Statistics;
import org.apache.spark.sql.catalyst.plans.physical.UnknownPartitioning;
import org.apache.spark.sql.execution.LogicalRDD;
import org.apache.spark.sql.execution.datasources.FileIndex;
import org.apache.spark.sql.execution.datasources.HadoopFsRelation;
import org.apache.spark.sql.execution.datasources.LogicalRelation;
import org.apache.spark.sql.execution.datasources.PartitionDirectory;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;
import scala.Option;
import scala.collection.immutable.Seq;

/**
 * The numbered stand-ins for a {@link PlanShape}'s arguments, with which a plan is made that holds
 * nothing of any batch.
 */
final class PlanSlots {
  /** For rows. */
  static final class Rows extends EmptyRDD<InternalRow> {
    private static final long serialVersionUID = 1L;

    final int slot;

    Rows(SparkContext spark, int slot) {
      super(spark, InternalRows.TAG);
      this.slot = slot;
    }

    /** A rule that read these would plan for an empty input. */
    @Override
    public org.apache.spark.Partition[] getPartitions() {
      throw new IllegalStateException("Slot " + slot + " has no rows.");
    }
  }

  /** For files. */
  record Files(int slot, long sizeInBytes, StructType partitionSchema) implements FileIndex {
    @Override
    public Seq<Path> rootPaths() {
      return ScalaConverters.seq(List.of(new Path("slot" + slot)));
    }

    @Override
    public Seq<PartitionDirectory> listFiles(
        Seq<Expression> partitionFilters, Seq<Expression> dataFilters) {
      throw new IllegalStateException("Slot " + slot + " has no files.");
    }

    @Override
    public String[] inputFiles() {
      return new String[0];
    }

    @Override
    public void refresh() {}
  }

  /** For a function or a constant. */
  record Call(int slot) implements ValueFunction {
    @Override
    public Object apply(@Nullable Object input) {
      throw new IllegalStateException("Slot " + slot + " has no function.");
    }
  }

  private PlanSlots() {}

  /**
   * @param bytes the size that an input is planned for
   */
  static LogicalPlan substitute(
      LogicalPlan plan,
      PlanShape shape,
      ToLongFunction<LogicalPlan> bytes,
      org.apache.spark.sql.classic.SparkSession spark) {
    return substitute(plan, shape, bytes, spark, new HashMap<>());
  }

  private static LogicalPlan substitute(
      LogicalPlan plan,
      PlanShape shape,
      ToLongFunction<LogicalPlan> bytes,
      org.apache.spark.sql.classic.SparkSession spark,
      Map<Integer, Rows> made) {
    if (plan instanceof LogicalRDD rows) {
      Statistics size =
          new Statistics(
              scala.math.BigInt.apply(bytes.applyAsLong(plan)),
              Option.empty(),
              org.apache.spark.sql.catalyst.expressions.AttributeMap$.MODULE$.empty(),
              false);
      return new LogicalRDD(
          rows.output(),
          made.computeIfAbsent(
              shape.slotOf(rows.rdd()), slot -> new Rows(spark.sparkContext(), slot)),
          rows.outputPartitioning() instanceof UnknownPartitioning
              ? new UnknownPartitioning(0)
              : rows.outputPartitioning(),
          rows.outputOrdering(),
          false,
          Option.empty(),
          spark,
          Option.apply(size),
          Option.empty());
    }
    if (plan instanceof LogicalRelation scan && scan.relation() instanceof HadoopFsRelation files) {
      Files slot = new Files(shape.slotOf(files), bytes.applyAsLong(plan), files.partitionSchema());
      return scan.copy(
          files.copy(
              slot,
              files.partitionSchema(),
              files.dataSchema(),
              files.bucketSpec(),
              files.fileFormat(),
              files.options(),
              spark),
          scan.output(),
          Option.empty(),
          false,
          Option.empty());
    }
    return plan.mapChildren(child -> substitute(child, shape, bytes, spark, made))
        .mapExpressions(expression -> substitute(expression, shape));
  }

  private static Expression substitute(Expression expression, PlanShape shape) {
    return Trees.replace(
        expression,
        part -> {
          if (part instanceof InvokeFunction call) {
            return Optional.of(
                call.calling(
                    new Call(shape.slotOf(call.setting().function())),
                    substitute(call.child(), shape)));
          }
          return part instanceof BatchConstant constant
              ? Optional.of(constant.withValue(new Call(shape.slotOf(constant))))
              : Optional.empty();
        });
  }
}
