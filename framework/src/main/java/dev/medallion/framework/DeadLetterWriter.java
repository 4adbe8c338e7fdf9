package dev.medallion.framework;

import static org.apache.spark.sql.functions.bit_xor;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.hex;
import static org.apache.spark.sql.functions.left;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.xxhash64;

import dev.medallion.internal.Failures;
import dev.medallion.internal.OffsetLogEntry;
import dev.medallion.internal.Redaction;
import dev.medallion.internal.Schemas;
import dev.medallion.internal.SensitiveColumns;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Stores refused rows in the dead-letter sink, or stops the job when there is none. */
record DeadLetterWriter(
    Optional<Sink> sink, Records sent, Optional<BatchMark> batch, RunContext context)
    implements DeadLetters {
  private static final int LONGEST_QUOTE = 300;

  @Override
  public void accept(Dataset<Row> refused) {
    List<String> columns = Schemas.names(refused.drop(REASON).schema());
    List<String> sensitive = SensitiveColumns.in(sent.rows().schema());
    Column record = struct(Schemas.columns(columns));
    Dataset<Row> letters =
        refused.select(
            Schemas.json(record).as("record"),
            col(REASON).as("reason"),
            lit(batch.map(BatchMark::job).orElse(sent.lineage().pipelineId())).as("job"),
            lit(batch.map(BatchMark::batchId).orElse(null)).cast("long").as("batch"),
            lit(batch.map(mark -> OffsetLogEntry.offsetOf(mark.position())).orElse(null))
                .cast("string")
                .as("position"));
    if (sink.isEmpty()) {
      Row first =
          refused
              .select(
                  left(
                      Schemas.json(
                          struct(SensitiveColumns.masked(columns, Schemas::column, sensitive))),
                      lit(LONGEST_QUOTE)),
                  col(REASON))
              .first();
      throw new MedallionException(
          "The record "
              + first.getString(0)
              + " was refused: "
              + (sensitive.isEmpty()
                  ? first.getString(1)
                  : Redaction.withoutValues(first.getString(1)))
              + " "
              + Failures.REFUSED_RECORD_ADVICE);
    }
    Records records =
        sent.with(
            sensitive.isEmpty()
                ? letters
                : SensitiveColumns.flag(letters, List.of("record", "reason")));
    if (batch.isPresent()) {
      // A repeated batch may have other rows refused, which the same mark would pass over.
      BatchMark mark = batch.get();
      String digest = letters.select(hex(bit_xor(xxhash64(col("record"))))).first().getString(0);
      sink.get()
          .load(
              records,
              new BatchMark(
                  mark.job(), mark.stream() + "-" + digest, mark.batchId(), mark.position()),
              context);
    } else {
      sink.get().load(records, context);
    }
  }
}
