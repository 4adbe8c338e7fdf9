package dev.medallion.framework;

import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;

/**
 * What a batch does to its target. It only describes; the base class writes. It is immutable, and
 * not to be implemented.
 */
public interface BatchResult {
  /** These rows, to be appended to a table, or loaded into a sink by its {@code write-mode}. */
  static BatchResult of(Dataset<Row> rows) {
    return Engine.get().newResult(rows, List.of());
  }

  /**
   * Each row replaces the target's row with the same keys, or is added; one in which the boolean
   * column {@link Load#DELETED} is true removes it. Null keys are equal. Of several rows with one
   * key the last wins: by Kafka's partition and offset, or by file and row, where the rows still
   * have those columns, and otherwise in the order in which they are read.
   */
  static BatchResult upsert(Dataset<Row> rows, String... keys) {
    if (keys.length == 0) {
      throw new MedallionException("An upsert needs at least one key column.");
    }
    return Engine.get()
        .newResult(
            rows,
            Stream.of(keys)
                .map(
                    key ->
                        Schemas.field(rows.schema(), key)
                            .orElseThrow(
                                () ->
                                    new MedallionException(
                                        "The rows cannot be upserted: "
                                            + Schemas.noColumn(key, rows.schema())))
                            .name())
                .toList());
  }

  /** Removes the target's rows that equal one of these in all of its columns. */
  static BatchResult delete(Dataset<Row> keys) {
    return upsert(keys.withColumn(Load.DELETED, functions.lit(true)), keys.columns());
  }

  /**
   * The same result, which also stores these rows in the target's {@linkplain Target#withQuarantine
   * quarantine}, exactly once, and counts them as rejected.
   *
   * @param reason text that says why, for each row
   */
  BatchResult setAside(Dataset<Row> rows, Column reason);
}
