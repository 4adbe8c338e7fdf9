package dev.medallion.connectors.internal;

import dev.medallion.framework.DeadLetters;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import java.util.List;
import java.util.function.LongSupplier;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;

/** Sends the rows that a sink refuses to its dead letters. */
public final class RefusedRows {
  private static final int MOST_REASONS = 5;

  private RefusedRows() {}

  /**
   * Hands over the refused rows, if there are any, and then finishes the load.
   *
   * @param refused materialized, since it is read several times
   * @param written writes or counts the other rows
   */
  public static LoadResult deadLetter(Dataset<Row> refused, Load load, LongSupplier written) {
    long count = refused.count();
    if (count == 0) {
      return LoadResult.written(written.getAsLong());
    }
    load.deadLetters().accept(refused);
    List<String> reasons =
        refused.select(DeadLetters.REASON).as(Encoders.STRING()).takeAsList(MOST_REASONS);
    return new LoadResult(written.getAsLong(), count, reasons.stream().distinct().toList());
  }
}
