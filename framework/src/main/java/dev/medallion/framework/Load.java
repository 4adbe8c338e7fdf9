package dev.medallion.framework;

import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/**
 * One write to a sink.
 *
 * @param rows what to write. An upsert has one row for each key, and may have the {@link #DELETED}
 *     column
 * @param keys the columns that identify a row; never empty for an upsert
 * @param batch which batch of a stream this is; absent for a one-off load
 * @param deadLetters takes the rows that the sink refuses
 */
public record Load(
    Dataset<Row> rows,
    WriteMode mode,
    List<String> keys,
    Optional<BatchMark> batch,
    DeadLetters deadLetters) {
  /** A boolean column, never stored, that is true where an upsert removes the row's key. */
  public static final String DELETED = "_deleted";

  /** Whether the rows have the {@link #DELETED} column. */
  public boolean carriesDeletes() {
    return Schemas.has(rows.schema(), DELETED);
  }
}
