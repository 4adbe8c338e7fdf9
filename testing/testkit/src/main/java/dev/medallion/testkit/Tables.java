package dev.medallion.testkit;

import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.concat_ws;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.to_json;
import static org.assertj.core.api.Assertions.assertThat;

import com.holdenkarau.spark.testing.JavaDataFrameSuiteBase;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;

/** Compares and shows tables. */
public final class Tables {
  private Tables() {}

  /** Fails unless both have the same columns, types and rows, in any order of rows. */
  public static void assertSameRows(Dataset<Row> actual, Dataset<Row> expected) {
    assertThat(actual.schema().catalogString()).isEqualTo(expected.schema().catalogString());
    Dataset<Row> found = local(actual);
    Dataset<Row> wanted = local(expected);
    try {
      new JavaDataFrameSuiteBase().assertDataFrameNoOrderEquals(wanted, found);
    } catch (RuntimeException | AssertionError difference) {
      assertThat(lines(found)).containsExactlyElementsOf(lines(wanted));
      throw difference;
    }
  }

  /** The rows as sorted lines with {@code |} between their values, for comparing with literals. */
  public static List<String> lines(Dataset<Row> rows, String... expressions) {
    Dataset<Row> chosen = expressions.length == 0 ? rows : rows.selectExpr(expressions);
    String[] names =
        IntStream.range(0, chosen.columns().length)
            .mapToObj(index -> "c" + index)
            .toArray(String[]::new);
    Column[] texts =
        Arrays.stream(names)
            .map(name -> coalesce(col(name).cast("string"), lit("null")))
            .toArray(Column[]::new);
    return chosen
        .toDF(names)
        .select(concat_ws("|", texts))
        .as(Encoders.STRING())
        .collectAsList()
        .stream()
        .sorted()
        .toList();
  }

  /** One column of text, since the comparison can neither group maps nor quote names. */
  private static Dataset<Row> local(Dataset<Row> rows) {
    Map<String, String> exact =
        Map.of(
            "timestampFormat",
            "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX",
            "timestampNTZFormat",
            "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
            "timeZone",
            "UTC");
    Dataset<Row> texts = rows.select(to_json(struct(col("*")), exact).as("row"));
    return rows.sparkSession().createDataFrame(texts.collectAsList(), texts.schema()).coalesce(1);
  }
}
