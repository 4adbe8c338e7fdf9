package dev.medallion.framework.internal.spark;

import com.google.common.cache.Cache;
import com.google.common.cache.CacheBuilder;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import org.apache.spark.rdd.RDD;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.PlanExpression;
import org.apache.spark.sql.catalyst.expressions.codegen.CodeAndComment;
import org.apache.spark.sql.catalyst.expressions.codegen.CodeGenerator;
import org.apache.spark.sql.catalyst.expressions.codegen.CodegenContext;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.execution.CodegenSupport;
import org.apache.spark.sql.execution.FileSourceScanExec;
import org.apache.spark.sql.execution.InputAdapter;
import org.apache.spark.sql.execution.QueryExecution;
import org.apache.spark.sql.execution.RDDScanExec;
import org.apache.spark.sql.execution.SQLExecutionRDD;
import org.apache.spark.sql.execution.SparkPlan;
import org.apache.spark.sql.execution.WholeStageCodegenEvaluatorFactory;
import org.apache.spark.sql.execution.WholeStageCodegenExec;
import org.apache.spark.sql.execution.datasources.HadoopFsRelation;
import org.apache.spark.sql.execution.exchange.ReusedExchangeExec;
import org.apache.spark.sql.internal.SQLConf;
import scala.Option;
import scala.Tuple2;

/**
 * A physical plan with its generated code, made once for each {@link PlanShape} and run with each
 * batch's arguments, as a database does with a prepared statement. Planning a small batch takes
 * several times as long as computing it.
 */
final class PreparedPlan {
  /** A stage's generated code, and the objects that it refers to. */
  private record Code(CodeAndComment source, List<Object> references) {}

  /** Set to false among the {@code spark} settings, it has every query planned anew. */
  static final String ENABLED = "medallion.preparedPlans";

  private static final Cache<List<Object>, Optional<PreparedPlan>> BY_SHAPE =
      CacheBuilder.newBuilder().maximumSize(1000).softValues().build();

  /**
   * Operators whose code does not depend on their input's rows, as that of a broadcast join does.
   */
  private static final Set<String> STATIC_CODE =
      Set.of(
          "ProjectExec",
          "FilterExec",
          "ColumnarToRowExec",
          "RDDScanExec",
          "GenerateExec",
          "ExpandExec",
          "SortExec",
          "HashAggregateExec",
          "SortAggregateExec",
          "SortMergeJoinExec",
          "ShuffledHashJoinExec");

  private final SparkPlan template;
  private final Map<SparkPlan, Code> compiled = new IdentityHashMap<>();

  private PreparedPlan(SparkPlan template, SQLConf settings) {
    this.template = template;
    Trees.nodes(template)
        .filter(node -> node instanceof WholeStageCodegenExec stage && hasStaticCode(stage.child()))
        .forEach(
            node ->
                compile((WholeStageCodegenExec) node, settings)
                    .ifPresent(code -> compiled.put(node, code)));
  }

  /** The rows of a query, as its {@code toRdd} would give them. */
  static RDD<InternalRow> rows(QueryExecution query) {
    org.apache.spark.sql.classic.SparkSession spark = query.sparkSession();
    SQLConf settings = spark.sessionState().conf();
    // An adaptive plan changes as it runs, and a cached Dataset stands in for parts of a plan.
    if (settings.adaptiveExecutionEnabled()
        || !spark.sharedState().cacheManager().isEmpty()
        || !Boolean.parseBoolean(settings.getConfString(ENABLED, "true"))) {
      return query.toRdd();
    }
    return spark.withActive(
        () ->
            PlanShape.of(query.analyzed())
                .flatMap(
                    shape -> {
                      List<Object> key =
                          List.of(
                              spark.sparkContext(),
                              SparkSessions.settingsOf(spark),
                              shape.tokens());
                      Optional<PreparedPlan> prepared = BY_SHAPE.getIfPresent(key);
                      if (prepared == null) {
                        prepared = prepare(query.analyzed(), shape, spark);
                        BY_SHAPE.put(key, prepared);
                      }
                      return prepared.map(plan -> plan.rows(shape, settings));
                    })
                .orElseGet(query::toRdd));
  }

  private RDD<InternalRow> rows(PlanShape shape, SQLConf settings) {
    RDD<InternalRow> rows = new SQLExecutionRDD(new Binding(shape.arguments()).execute(), settings);
    return shape.isSmall() && rows.getNumPartitions() == 1 ? SingleTaskPlans.marked(rows) : rows;
  }

  private static Optional<PreparedPlan> prepare(
      LogicalPlan analyzed, PlanShape shape, org.apache.spark.sql.classic.SparkSession spark) {
    SparkPlan physical =
        SingleTaskPlans.of(analyzed, shape, spark)
            .orElseGet(
                () -> {
                  LogicalPlan plan =
                      PlanSlots.substitute(analyzed, shape, PlanShape::plannedBytes, spark);
                  plan.setAnalyzed();
                  return org.apache.spark.sql.classic.Dataset.ofRows(spark, plan)
                      .queryExecution()
                      .executedPlan();
                });
    // These point at other parts of the plan, which binding would not follow.
    boolean refers =
        Trees.nodes(physical)
            .anyMatch(
                node ->
                    node instanceof ReusedExchangeExec
                        || has(node, PlanExpression.class::isInstance));
    return refers
        ? Optional.empty()
        : Optional.of(new PreparedPlan(physical, spark.sessionState().conf()));
  }

  private static boolean hasStaticCode(SparkPlan node) {
    return node instanceof InputAdapter
        || (STATIC_CODE.contains(node.getClass().getSimpleName())
            && ScalaConverters.list(node.children()).stream()
                .allMatch(PreparedPlan::hasStaticCode));
  }

  /**
   * Absent where Spark would not run the code, or a slot is hidden in something that the code
   * refers to.
   */
  private static Optional<Code> compile(WholeStageCodegenExec stage, SQLConf settings) {
    Tuple2<CodegenContext, CodeAndComment> generated = stage.doCodeGen();
    List<Object> references = ScalaConverters.list(generated._1().references());
    if (references.stream()
        .anyMatch(
            each ->
                each instanceof SparkPlan node
                    ? has(node, PreparedPlan::isSlot)
                    : each instanceof Expression expression
                        && expression.exists(PreparedPlan::isSlot))) {
      return Optional.empty();
    }
    try {
      return Optional.of(new Code(generated._2(), references))
          .filter(
              code ->
                  CodeGenerator.compile(code.source())._2().maxMethodCodeSize()
                      <= settings.hugeMethodLimit());
    } catch (Exception tooLarge) {
      return Optional.empty();
    }
  }

  private static boolean isSlot(Expression expression) {
    return expression instanceof InvokeFunction || expression instanceof BatchConstant;
  }

  private static boolean has(SparkPlan node, Predicate<Expression> wanted) {
    return ScalaConverters.list(node.expressions()).stream()
        .anyMatch(expression -> expression.exists(wanted::test));
  }

  /** Makes a copy of the template that reads one batch. */
  private final class Binding {
    private final List<Object> arguments;

    Binding(List<Object> arguments) {
      this.arguments =
          arguments.stream()
              .map(
                  argument ->
                      argument instanceof BatchConstant constant ? constant.value() : argument)
              .toList();
    }

    RDD<InternalRow> execute() {
      Code code = compiled.get(template);
      return code == null
          ? bind(template, true).execute()
          : run((WholeStageCodegenExec) template, code);
    }

    /**
     * @param evaluated false within a compiled stage, whose operators only lead to its inputs
     */
    @SuppressWarnings("unchecked")
    private SparkPlan bind(SparkPlan node, boolean evaluated) {
      Code code = compiled.get(node);
      if (code != null) {
        return new RDDScanExec(
            node.output(),
            run((WholeStageCodegenExec) node, code),
            "stage",
            node.outputPartitioning(),
            node.outputOrdering(),
            Option.empty());
      }
      if (node instanceof RDDScanExec scan) {
        return scan.copy(
            scan.output(),
            (RDD<InternalRow>) arguments.get(((PlanSlots.Rows) scan.rdd()).slot),
            scan.name(),
            scan.outputPartitioning(),
            scan.outputOrdering(),
            Option.empty());
      }
      if (node instanceof FileSourceScanExec scan) {
        return scan.copy(
            (HadoopFsRelation) arguments.get(((PlanSlots.Files) scan.relation().location()).slot()),
            scan.stream(),
            scan.output(),
            scan.requiredSchema(),
            filled(scan.partitionFilters()),
            scan.optionalBucketSet(),
            scan.optionalNumCoalescedBuckets(),
            filled(scan.dataFilters()),
            scan.tableIdentifier(),
            scan.disableBucketedScan());
      }
      SparkPlan copy =
          node.mapChildren(child -> bind(child, evaluated || node instanceof InputAdapter));
      return evaluated ? copy.mapExpressions(this::filled) : copy;
    }

    private RDD<InternalRow> run(WholeStageCodegenExec stage, Code code) {
      Object[] references =
          code.references().stream()
              .map(each -> each instanceof PlanSlots.Call call ? arguments.get(call.slot()) : each)
              .toArray();
      WholeStageCodegenEvaluatorFactory evaluator =
          new WholeStageCodegenEvaluatorFactory(
              new scala.util.Right<>(code.source()), stage.longMetric("pipelineTime"), references);
      List<RDD<InternalRow>> inputs =
          ScalaConverters.list(((CodegenSupport) bind(stage.child(), false)).inputRDDs());
      return inputs.size() == 1
          ? inputs.get(0).mapPartitionsWithEvaluator(evaluator, InternalRows.TAG)
          : inputs.get(0).zipPartitionsWithEvaluator(inputs.get(1), evaluator, InternalRows.TAG);
    }

    private scala.collection.immutable.Seq<Expression> filled(
        scala.collection.immutable.Seq<Expression> expressions) {
      return ScalaConverters.seq(
          ScalaConverters.list(expressions).stream().map(this::filled).toList());
    }

    private Expression filled(Expression expression) {
      return Trees.replace(
          expression,
          part -> {
            if (part instanceof InvokeFunction call) {
              return Optional.of(
                  call.calling(function(call.setting().function()), filled(call.child())));
            }
            return part instanceof BatchConstant constant
                ? Optional.of(constant.withValue(function(constant.value())))
                : Optional.empty();
          });
    }

    private ValueFunction function(ValueFunction slot) {
      return (ValueFunction) arguments.get(((PlanSlots.Call) slot).slot());
    }
  }
}
