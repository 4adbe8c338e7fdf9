package dev.medallion.framework.internal.delta;

import dev.medallion.framework.internal.ChangeFeed;
import dev.medallion.framework.internal.Schemas;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.DataTypes;

/**
 * What one commit does to a table: it adds rows, and may take files away.
 *
 * @param rows the rows to add. Where they have {@link ChangeFeed#TYPE}, those in which it is not
 *     null go to the change feed instead
 * @param replaced the files whose rows {@code rows} replace
 */
public record TableChange(Optional<Dataset<Row>> rows, Optional<TableView> replaced) {
  private static final String CHANGE_TYPE = ChangeFeed.TYPE;

  public static TableChange none() {
    return new TableChange(Optional.empty(), Optional.empty());
  }

  public static TableChange append(Dataset<Row> rows) {
    return new TableChange(Optional.of(rows), Optional.empty());
  }

  /**
   * Rewrites files, telling the change feed what differs.
   *
   * @param outcome has a struct {@code before}, the row that the files hold, and a struct {@code
   *     after}, the row that they should hold; either may be null
   * @param differs whether the two differ, where both are there
   * @param order the columns to sort each file by, so that later batches can skip it
   */
  public static TableChange rewrite(
      TableView files, Dataset<Row> outcome, Column differs, List<String> order) {
    Column before = functions.col("before");
    Column after = functions.col("after");
    Column[] images = {
      image(after, functions.lit(null).cast(DataTypes.StringType), functions.lit(true)),
      image(
          before,
          functions.when(after.isNull(), "delete").otherwise("update_preimage"),
          after.isNull().or(differs)),
      image(
          after,
          functions.when(before.isNull(), "insert").otherwise("update_postimage"),
          before.isNull().or(differs))
    };
    Dataset<Row> rows =
        outcome
            .select(functions.explode(functions.array(images)).as("image"))
            .where("image IS NOT NULL")
            .select("image.row.*", "image." + CHANGE_TYPE);
    return new TableChange(
        Optional.of(order.isEmpty() ? rows : rows.sortWithinPartitions(Schemas.columns(order))),
        Optional.of(files));
  }

  private static Column image(Column row, Column type, Column wanted) {
    return functions.when(
        row.isNotNull().and(wanted), functions.struct(row.as("row"), type.as(CHANGE_TYPE)));
  }
}
