package dev.medallion.framework.internal.spark;

import static org.apache.spark.sql.functions.broadcast;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.expr;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.sum;
import static org.apache.spark.sql.functions.when;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.types.DataTypes;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

/** Spark's own planning of each batch is the judge. */
@ExtendWith(SharedResources.class)
class PreparedPlanTest {
  private record Above(long limit) implements ValueFunction {
    @Override
    public Object apply(Object value) {
      return (Long) value > limit;
    }
  }

  @Test
  void batchesOfOneShapeGetTheirOwnRowsFunctionsAndConstants(TestSpark spark) {
    Set<List<Object>> shapes = new HashSet<>();
    Random random = new Random(7);
    for (int batch = 0; batch < 3; batch++) {
      Dataset<Row> left =
          input(
              spark
                  .session()
                  .range(random.nextInt(9), 20 + random.nextInt(9))
                  .selectExpr("id", "id % 4 AS k"));
      Dataset<Row> right =
          input(spark.session().range(batch, 4).selectExpr("id AS k", "id * " + batch + " AS v"));
      Column above =
          InvokeFunction.of("above", new Above(10 + batch), DataTypes.BooleanType, col("id"));
      Column constant = BatchConstant.of(lit("batch " + batch));
      Dataset<Row> rowWise =
          left.where(above)
              .select(
                  col("k"),
                  when(col("id").gt(15), constant).as("label"),
                  expr("transform(array(id), x -> x + k)[0] AS id"));
      Dataset<Row> grouped = rowWise.groupBy("k", "label").agg(sum("id").as("id"));
      for (Dataset<Row> query :
          List.of(
              rowWise,
              grouped.join(broadcast(right), "k").withColumn("again", constant),
              left.join(right.hint("merge"), "k").where(above))) {
        shapes.add(PlanShape.of(query.queryExecution().analyzed()).orElseThrow().tokens());
        assertThat(input(query).collectAsList())
            .isNotEmpty()
            .containsExactlyInAnyOrderElementsOf(query.collectAsList());
      }
    }
    assertThat(shapes).hasSize(3);
  }

  @Test
  void smallInputsAreJoinedAndAggregatedInOneTask(TestSpark spark) {
    Dataset<Row> left = small(spark.session().range(0, 40, 1, 3).selectExpr("id", "id % 5 AS k"));
    Dataset<Row> right = small(spark.session().range(2, 7, 1, 2).selectExpr("id AS k", "-id AS v"));
    for (String type : List.of("inner", "left", "full", "left_anti")) {
      Dataset<Row> query =
          left.groupBy("k")
              .agg(sum("id").as("id"))
              .join(broadcast(right), new String[] {"k"}, type)
              .groupBy("id")
              .count();
      JavaRDD<InternalRow> rows = InternalRows.of(query);

      assertThat(rows.getNumPartitions()).as(type).isOne();
      LogicalPlan plan = query.queryExecution().analyzed();
      assertThat(
              SingleTaskPlans.of(
                      plan, PlanShape.of(plan).orElseThrow(), query.queryExecution().sparkSession())
                  .orElseThrow()
                  .toString())
          .doesNotContain("Exchange");
      assertThat(SingleTaskPlans.isMarked(rows.rdd())).isTrue();
      assertThat(input(query).collectAsList())
          .isNotEmpty()
          .containsExactlyInAnyOrderElementsOf(query.collectAsList());
    }
    Dataset<Row> large = input(spark.session().range(0, 40, 1, 3).selectExpr("id AS k"));
    assertThat(InternalRows.of(large.join(broadcast(right), "k")).getNumPartitions()).isEqualTo(3);
  }

  private static Dataset<Row> small(Dataset<Row> rows) {
    return InternalRows.toDataset(
        rows.sparkSession(),
        SingleTaskPlans.marked(InternalRows.of(rows).rdd()).toJavaRDD(),
        rows.schema());
  }

  @Test
  void queriesThatDifferInAnythingElseHaveOtherShapes(TestSpark spark) {
    Dataset<Row> rows = input(spark.rows("a DOUBLE, b DOUBLE", "1, 2"));
    List<String> queries =
        List.of(
            "a - b",
            "b - a",
            "a - a",
            "a - 0d",
            "a - -0d",
            "to_json(struct(a))",
            "to_json(struct(a AS b))",
            "if(a > b, 'x', 'y')",
            "if(a > b, 'x', 'Y')",
            "uuid()",
            "uuid()");

    assertThat(
            queries.stream()
                .map(
                    sql ->
                        PlanShape.of(rows.selectExpr(sql + " AS c").queryExecution().analyzed())
                            .orElseThrow()
                            .tokens()))
        .doesNotHaveDuplicates();
  }

  @Test
  void queryThatReadsTheClockOrASubqueryIsPlannedEachTime(TestSpark spark) {
    Dataset<Row> rows = input(spark.rows("a INT", "1"));

    assertThat(
            Stream.of(
                "now()", "current_date", "unix_timestamp()", "CAST('today' AS DATE)", "(SELECT 1)"))
        .allSatisfy(
            sql ->
                assertThat(PlanShape.of(rows.selectExpr(sql).queryExecution().analyzed()))
                    .as(sql)
                    .isEmpty());
  }

  @Test
  void analysisIsReusedOnlyForAFunctionOfItsInputs(TestSpark spark) {
    Dataset<Row> first = input(spark.rows("a INT", "1"));
    Dataset<Row> second = input(spark.rows("a INT", "5"));
    AnalyzedOnce twice =
        AnalyzedOnce.of(List.of(first), first.selectExpr("a + 1").union(first)).orElseThrow();

    assertThat(twice.applyTo(List.of(second)).orElseThrow().collectAsList())
        .extracting(row -> row.getInt(0))
        .containsExactlyInAnyOrder(5, 6);
    assertThat(twice.applyTo(List.of(second.selectExpr("bigint(a) AS a")))).isEmpty();
    assertThat(AnalyzedOnce.of(List.of(first), first.union(second))).isEmpty();
    assertThat(AnalyzedOnce.of(List.of(first), first.selectExpr("uuid()"))).isEmpty();
  }

  private static Dataset<Row> input(Dataset<Row> rows) {
    return InternalRows.toDataset(rows.sparkSession(), InternalRows.of(rows), rows.schema());
  }
}
