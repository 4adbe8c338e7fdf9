package dev.medallion.framework.internal.spark;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.expr;
import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.Tables;
import dev.medallion.testkit.TestSpark;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.DataTypes;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(SharedResources.class)
class ExpressionsTest {
  @Test
  void failureOnOneRowBecomesAValueEvenWhereSparkWouldShareTheExpression(TestSpark spark) {
    Column share = expr("10 div id");
    Dataset<Row> rows =
        spark
            .session()
            .range(3)
            .select(
                col("id"),
                TryEvaluate.value(share),
                TryEvaluate.value(share.plus(share)),
                TryEvaluate.error(share));

    assertThat(Tables.lines(rows))
        .containsExactly("0|null|null|Division by zero.", "1|10|20|null", "2|5|10|null");
  }

  @Test
  void functionRunsOnceForEachRowHoweverOftenItsResultIsUsed(TestSpark spark) {
    org.apache.spark.util.LongAccumulator calls = spark.session().sparkContext().longAccumulator();
    ValueFunction twice =
        id -> {
          calls.add(1);
          return (Long) id * 2;
        };

    Dataset<Row> rows =
        spark
            .session()
            .range(3)
            .select(InvokeFunction.of("twice", twice, DataTypes.LongType, col("id")).as("n"))
            .where("n > 0");

    assertThat(Tables.lines(rows, "n", "n + 1")).containsExactly("2|3", "4|5");
    assertThat(calls.value()).isEqualTo(3);
  }

  @Test
  void pinnedRowsAreComputedOnceAndSurviveBlockBoundaries(TestSpark spark) {
    Dataset<Row> source =
        spark
            .session()
            .range(40)
            .selectExpr("uuid() AS once", "repeat('x', CAST(id * 9000 AS INT)) AS wide");

    try (MaterializedBatch pinned = new MaterializedBatch(source)) {
      Tables.assertSameRows(
          pinned.rows().selectExpr("once", "length(wide)"),
          source.selectExpr("once", "length(wide)"));
    }
  }
}
