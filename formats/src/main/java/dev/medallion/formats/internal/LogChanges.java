package dev.medallion.formats.internal;

import static org.apache.spark.sql.functions.array;
import static org.apache.spark.sql.functions.array_compact;
import static org.apache.spark.sql.functions.array_contains;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.when;

import dev.medallion.formats.internal.record.FieldNameMatcher;
import dev.medallion.framework.internal.LogColumns;
import dev.medallion.framework.internal.LogColumns.Operation;
import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;

/** Describes the changes that bronze took from a database's log as Debezium's events are. */
final class LogChanges {
  private static final long REMOVAL_PHASE = 1;
  private static final long WRITE_PHASE = 2;

  private LogChanges() {}

  /**
   * Adds the columns of {@link PayloadDecoder#CHANGE}.
   *
   * @param stored bronze's own columns
   * @param columns those that they were decoded into
   */
  static Dataset<Row> describe(Dataset<Row> decoded, List<String> stored, StructType columns) {
    Column operation = col(LogColumns.OPERATION);
    Column removes = operation.isin(Operation.DELETE.label(), Operation.TRUNCATE.label());
    // The two halves of a key change share a number, which links the row's old key to its new one.
    Column number =
        when(col(LogColumns.KEY_CHANGED), col(LogColumns.SEQUENCE).minus(1))
            .otherwise(col(LogColumns.SEQUENCE));
    Column inherits = col(LogColumns.KEY_CHANGED).and(col(LogColumns.UNAVAILABLE).isNotNull());
    return decoded
        .select(
            col("*"),
            when(removes, operation).otherwise("upsert").as(PayloadDecoder.OP),
            array(number, when(removes, REMOVAL_PHASE).otherwise(WRITE_PHASE))
                .as(PayloadDecoder.POSITION),
            col(LogColumns.TIME).as(PayloadDecoder.CHANGED_AT),
            unavailable(stored, columns).as(PayloadDecoder.UNAVAILABLE),
            lit(null).cast(DataTypes.TimestampType).as(PayloadDecoder.SENT_AT),
            lit(null).cast(DataTypes.LongType).as(PayloadDecoder.SERVER_ID),
            when(inherits, number).as(PayloadDecoder.KEY_CHANGE_LSN))
        .drop(
            LogColumns.OPERATION,
            LogColumns.POSITION,
            LogColumns.TIME,
            LogColumns.UNAVAILABLE,
            LogColumns.KEY_CHANGED);
  }

  /** A stated schema may spell a column otherwise than the database does. */
  private static Column unavailable(List<String> stored, StructType columns) {
    Column names = col(LogColumns.UNAVAILABLE);
    if (stored.equals(Schemas.names(columns))) {
      return names;
    }
    int[] ordinals = new FieldNameMatcher(columns).assign(stored);
    Column[] renamed =
        IntStream.range(0, ordinals.length)
            .filter(index -> ordinals[index] >= 0)
            .mapToObj(
                index ->
                    when(
                        array_contains(names, stored.get(index)),
                        columns.fieldNames()[ordinals[index]]))
            .toArray(Column[]::new);
    return when(names.isNotNull(), array_compact(array(renamed))).cast("array<string>");
  }
}
