package dev.medallion.pipeline.internal.page;

import static org.apache.spark.sql.functions.lit;

import dev.medallion.framework.internal.spark.InternalRows;
import dev.medallion.framework.internal.transform.grouping.TimeWindows;
import dev.medallion.internal.Schemas;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StructField;

/** A few rows of a gold table as text, the latest windows first. */
final class GoldPreview {
  private static final int MOST_ROWS_READ = 100_000;
  private static final int ROWS = 10;
  private static final int LONGEST_CELL = 120;

  /** A column, and whether it holds numbers. */
  record Heading(String name, boolean numeric) {}

  private GoldPreview() {}

  static Map<String, Object> of(Dataset<Row> gold) {
    List<StructField> fields =
        Arrays.stream(gold.schema().fields())
            .filter(field -> !field.name().startsWith("_"))
            .toList();
    Column[] order =
        fields.stream()
            .filter(field -> InternalRows.isOrderable(field.dataType()))
            .map(
                field ->
                    field.name().equals(TimeWindows.START)
                        ? Schemas.column(field.name()).desc()
                        : Schemas.column(field.name()).asc_nulls_last())
            .toArray(Column[]::new);
    Column[] cells =
        fields.stream()
            .map(
                field ->
                    functions.left(Schemas.column(field.name()).cast("string"), lit(LONGEST_CELL)))
            .toArray(Column[]::new);
    Dataset<Row> some =
        gold.select(Schemas.columns(fields.stream().map(StructField::name).toList()))
            .limit(MOST_ROWS_READ);
    List<Row> rows =
        (order.length == 0 ? some : some.orderBy(order)).limit(ROWS).select(cells).collectAsList();
    return Map.of(
        "columns",
            fields.stream()
                .map(field -> new Heading(field.name(), field.dataType() instanceof NumericType))
                .toList(),
        "rows",
            rows.stream()
                .map(row -> IntStream.range(0, row.size()).mapToObj(row::getString).toList())
                .toList());
  }
}
