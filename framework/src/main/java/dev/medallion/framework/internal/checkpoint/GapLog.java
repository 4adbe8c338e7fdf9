package dev.medallion.framework.internal.checkpoint;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.current_timestamp;
import static org.apache.spark.sql.functions.lit;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.internal.delta.ManagedTable;
import dev.medallion.framework.internal.source.ExpiresRecords;
import dev.medallion.framework.internal.storage.RenameLog;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.types.StructType;

/**
 * The table {@code gaps.X}: the breaks in a job's offsets that somebody has accepted. A row without
 * a partition says that the job began to read its topic anew, and one without a last offset that a
 * partition's end moved back to the first.
 */
public record GapLog(RunContext context, String job) {
  private static final StructType GAP =
      StructType.fromDDL(
          "job STRING, topic STRING, partition INT, first_offset BIGINT, last_offset BIGINT");

  /** The table and its rows keep the name that the job first had. */
  public GapLog {
    job = new RenameLog(context).firstName(job);
  }

  /** The table's SQL name. */
  public String table() {
    return "gaps." + job.substring(job.indexOf('.') + 1).replaceFirst("~.*", "");
  }

  /** The offsets that were lost. */
  public List<ExpiresRecords.Gap> losses() {
    return rows()
        .filter(row -> !row.isNullAt(4))
        .map(
            row ->
                new ExpiresRecords.Gap(
                    row.getString(1), row.getInt(2), row.getLong(3), row.getLong(4)))
        .toList();
  }

  /**
   * How many times the partition of a bronze row had begun to reuse offsets when the row arrived.
   */
  public Column epoch(Column topic, Column partition, Column arrival) {
    return rows()
        .filter(row -> row.isNullAt(4))
        .map(
            row ->
                topic
                    .equalTo(row.getString(1))
                    .and(row.isNullAt(2) ? lit(true) : partition.equalTo(row.getInt(2)))
                    .and(arrival.geq(lit(row.get(5))))
                    .cast("int"))
        .reduce(lit(0), Column::plus);
  }

  public void addLosses(List<ExpiresRecords.Gap> gaps) {
    append(
        gaps.stream()
            .map(
                gap ->
                    RowFactory.create(
                        job,
                        gap.topic(),
                        gap.partition(),
                        gap.firstOffset(),
                        gap.truncated() ? null : gap.lastOffset()))
            .toList());
  }

  public void addRestarts(Collection<String> topics) {
    append(topics.stream().map(topic -> RowFactory.create(job, topic, null, null, null)).toList());
  }

  private Stream<Row> rows() {
    return ManagedTable.named(context, table()).id().isEmpty()
        ? Stream.empty()
        : context.table(table()).where(col("job").equalTo(job)).collectAsList().stream();
  }

  private void append(List<Row> rows) {
    context
        .spark()
        .createDataFrame(rows, GAP)
        .withColumn("accepted_at", current_timestamp())
        .write()
        .format("delta")
        .mode("append")
        .save(context.config().location(table()));
  }
}
