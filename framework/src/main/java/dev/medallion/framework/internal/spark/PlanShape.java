package dev.medallion.framework.internal.spark;

import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import org.apache.spark.sql.catalyst.expressions.Alias;
import org.apache.spark.sql.catalyst.expressions.AttributeReference;
import org.apache.spark.sql.catalyst.expressions.ExprId;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.Literal;
import org.apache.spark.sql.catalyst.expressions.NamedLambdaVariable;
import org.apache.spark.sql.catalyst.expressions.PlanExpression;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.physical.UnknownPartitioning;
import org.apache.spark.sql.delta.DeltaParquetFileFormat;
import org.apache.spark.sql.delta.files.TahoeBatchFileIndex;
import org.apache.spark.sql.execution.LogicalRDD;
import org.apache.spark.sql.execution.datasources.HadoopFsRelation;
import org.apache.spark.sql.execution.datasources.LogicalRelation;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;
import scala.Product;

/**
 * An analyzed plan, split into what planning depends on and what differs from batch to batch: the
 * rows and files that it reads, the functions that it calls and its {@link BatchConstant}s. Plans
 * with equal {@link #tokens} can share a physical plan.
 */
final class PlanShape {
  private static final Set<String> OPERATORS =
      Set.of(
          "Project",
          "Filter",
          "Aggregate",
          "Join",
          "Union",
          "Generate",
          "Expand",
          "Sort",
          "Window",
          "Repartition",
          "RepartitionByExpression",
          "ResolvedHint",
          "SubqueryAlias");

  /** The optimizer turns a cast of these words into the present time. */
  private static final Pattern SPECIAL_DATE =
      Pattern.compile("(?is)\\s*(now|today|yesterday|tomorrow)\\b.*");

  /** Inputs up to this size are all planned alike, and larger ones by their power of two. */
  private static final long SMALL_BYTES = 256 << 10;

  private final List<Object> tokens = new ArrayList<>();
  private final Map<ExprId, Integer> ids = new HashMap<>();
  private final Map<Object, Integer> slots = new LinkedHashMap<>();
  private boolean reusable = true;
  private boolean small = true;

  private PlanShape() {}

  /** Absent for a plan that has to be planned each time, such as one that reads the clock. */
  static Optional<PlanShape> of(LogicalPlan plan) {
    PlanShape shape = new PlanShape();
    shape.add(plan);
    return shape.reusable ? Optional.of(shape) : Optional.empty();
  }

  List<Object> tokens() {
    return tokens;
  }

  /** Whether every input is small enough for {@link SingleTaskPlans}. */
  boolean isSmall() {
    return small;
  }

  /** What differs, by slot: RDDs, relations, functions and constants. */
  List<Object> arguments() {
    return List.copyOf(slots.keySet());
  }

  int slotOf(Object argument) {
    return Objects.requireNonNull(slots.get(argument));
  }

  /** The size that an input is planned for. */
  static long plannedBytes(LogicalPlan input) {
    BigInteger bytes = input.stats().sizeInBytes().bigInteger();
    return bytes.bitLength() > Long.SIZE - 2
        ? Long.MAX_VALUE
        : Math.max(SMALL_BYTES, 1L << bytes.bitLength());
  }

  private void add(@Nullable Object part) {
    if (!reusable) {
      return;
    }
    if (part instanceof Expression expression) {
      addExpression(expression);
    } else if (part instanceof LogicalPlan plan) {
      addOperator(plan);
    } else if (part instanceof ExprId id) {
      tokens.add(ids.computeIfAbsent(id, absent -> ids.size()));
    } else if (part instanceof scala.collection.Seq<?> items) {
      tokens.add(items.size());
      for (scala.collection.Iterator<?> each = items.iterator(); each.hasNext(); ) {
        add(each.next());
      }
    } else if (part instanceof scala.collection.Map<?, ?> entries) {
      add(entries.toSeq());
    } else if (part instanceof scala.Some || part instanceof scala.Tuple2) {
      addFields((Product) part);
    } else {
      tokens.add(part);
    }
  }

  private void addOperator(LogicalPlan plan) {
    if (plan instanceof LogicalRDD rows) {
      addSlot(rows.rdd());
      small &=
          plannedBytes(plan) <= SingleTaskPlans.MOST_BYTES || SingleTaskPlans.isMarked(rows.rdd());
      Collections.addAll(tokens, plannedBytes(plan), small);
      add(rows.output());
      add(
          rows.outputPartitioning() instanceof UnknownPartitioning
              ? null
              : rows.outputPartitioning());
      add(rows.outputOrdering());
    } else if (plan instanceof LogicalRelation scan
        && scan.relation() instanceof HadoopFsRelation files
        && isPlainDelta(files)) {
      addSlot(files);
      small &= plannedBytes(plan) <= SingleTaskPlans.MOST_BYTES;
      tokens.addAll(
          List.of(
              plannedBytes(plan),
              files.dataSchema(),
              files.partitionSchema(),
              files.options(),
              files.fileFormat().getClass(),
              ((DeltaParquetFileFormat) files.fileFormat()).columnMappingMode()));
      add(scan.output());
    } else {
      reusable = OPERATORS.contains(plan.nodeName());
      addFields(plan);
    }
  }

  private void addExpression(Expression expression) {
    if (expression instanceof AttributeReference column) {
      Collections.addAll(
          tokens, column.name(), column.dataType(), column.nullable(), column.metadata());
      add(column.exprId());
    } else if (expression instanceof Alias alias) {
      Collections.addAll(tokens, Alias.class, alias.name(), alias.explicitMetadata());
      add(alias.exprId());
      add(alias.child());
    } else if (expression instanceof NamedLambdaVariable variable) {
      Collections.addAll(
          tokens, NamedLambdaVariable.class, variable.dataType(), variable.nullable());
      add(variable.exprId());
    } else if (expression instanceof Literal literal) {
      reusable =
          !(literal.value() instanceof UTF8String text
              && text.numBytes() < Byte.MAX_VALUE
              && SPECIAL_DATE.matcher(text.toString()).matches());
      // Spark takes 0.0 and -0.0 for the same literal, and Java does not.
      Collections.addAll(tokens, literal, literal.value() instanceof Number value ? value : null);
    } else if (expression instanceof InvokeFunction call) {
      addSlot(call.setting().function());
      tokens.add(call.dataType());
      add(call.child());
    } else if (expression instanceof BatchConstant constant) {
      addSlot(constant);
      tokens.add(constant.dataType());
    } else {
      // Delta's optimizer rules sample the rows for some expressions of its own, such as Z-order's.
      reusable =
          !(expression instanceof PlanExpression
              || expression.getClass().getName().startsWith("org.apache.spark.sql.delta.")
              || expression
                  .nodePatterns()
                  .contains(org.apache.spark.sql.catalyst.trees.TreePattern.CURRENT_LIKE()));
      addFields(expression);
    }
  }

  private void addFields(Product product) {
    tokens.add(product.getClass());
    for (int field = 0; field < product.productArity(); field++) {
      add(product.productElement(field));
    }
  }

  private void addSlot(Object argument) {
    tokens.add(PlanShape.class);
    tokens.add(slots.computeIfAbsent(argument, absent -> slots.size()));
  }

  /** Delta plans a scan by its files where a table has features such as deletion vectors. */
  private static boolean isPlainDelta(HadoopFsRelation files) {
    return files.location() instanceof TahoeBatchFileIndex
        && files.fileFormat() instanceof DeltaParquetFileFormat format
        && !format.protocol().supportsReaderFeatures();
  }
}
