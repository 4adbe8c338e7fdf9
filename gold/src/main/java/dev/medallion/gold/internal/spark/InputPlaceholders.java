package dev.medallion.gold.internal.spark;

import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.spark.InternalRows;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.rdd.EmptyRDD;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.execution.LogicalRDD;
import org.apache.spark.sql.types.StructType;

/** Stands for an input table in a plan, until a refresh puts one of its versions there. */
public final class InputPlaceholders {
  private InputPlaceholders() {}

  public static Dataset<Row> of(SparkSession spark, String table, StructType columns) {
    JavaRDD<InternalRow> nothing =
        JavaSparkContext.fromSparkContext(spark.sparkContext())
            .<InternalRow>emptyRDD()
            .setName(table);
    return InternalRows.toDataset(spark, nothing, columns.asNullable());
  }

  /** The table that this node stands for, if it is a placeholder. */
  static Optional<String> tableOf(LogicalPlan node) {
    return node instanceof LogicalRDD leaf && leaf.rdd() instanceof EmptyRDD
        ? Optional.ofNullable(leaf.rdd().name())
        : Optional.empty();
  }

  /** The tables that a plan reads. */
  static Set<String> tablesIn(LogicalPlan plan) {
    return Plans.nodes(plan)
        .flatMap(node -> tableOf(node).stream())
        .collect(Collectors.toCollection(TreeSet::new));
  }

  /** Real rows in the place of a placeholder, with some more of their columns after its own. */
  static LogicalPlan filled(LogicalPlan placeholder, Dataset<Row> rows, String... more) {
    LogicalPlan real = rows.queryExecution().analyzed();
    Function<String, Attribute> named =
        name ->
            Plans.output(real).stream()
                .filter(column -> column.name().equalsIgnoreCase(name))
                .findFirst()
                .orElseThrow(
                    () ->
                        new MedallionException(
                            tableOf(placeholder).orElseThrow()
                                + " no longer has the column "
                                + name
                                + "."));
    return Plans.project(
        Plans.concat(
            Plans.output(placeholder).stream()
                .map(column -> Plans.as(named.apply(column.name()), column))
                .toList(),
            Stream.of(more).map(named).toList()),
        real);
  }
}
