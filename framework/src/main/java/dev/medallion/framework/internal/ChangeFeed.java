package dev.medallion.framework.internal;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.row_number;

import dev.medallion.framework.Load;
import dev.medallion.internal.Schemas;
import java.util.List;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.expressions.Window;
import org.apache.spark.sql.types.StructType;

/** Reads the rows of Delta's change feed. */
public final class ChangeFeed {
  public static final String TYPE = "_change_type";
  public static final String VERSION = "_commit_version";
  public static final String TIMESTAMP = "_commit_timestamp";

  private ChangeFeed() {}

  public static boolean describes(StructType schema) {
    return Schemas.has(schema, TYPE) && Schemas.has(schema, VERSION);
  }

  /**
   * The last change of each key, with {@link Load#DELETED}. A pre-image counts as a delete, since
   * an update may change the key, and within one commit whatever is added outlasts what is removed.
   */
  public static Dataset<Row> lastOfEach(Dataset<Row> changes, List<String> keys) {
    String rank = "_rank";
    return changes
        .withColumn(Load.DELETED, col(TYPE).isin("delete", "update_preimage"))
        .withColumn(
            rank,
            row_number()
                .over(
                    Window.partitionBy(Schemas.columns(keys))
                        .orderBy(col(VERSION).desc(), col(Load.DELETED))))
        .where(col(rank).equalTo(1))
        .drop(rank);
  }

  public static Dataset<Row> withoutItsColumns(Dataset<Row> changes) {
    return changes.drop(TYPE, VERSION, TIMESTAMP);
  }
}
