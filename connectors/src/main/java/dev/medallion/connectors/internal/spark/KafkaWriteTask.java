package dev.medallion.connectors.internal.spark;

import com.google.common.collect.AbstractIterator;
import dev.medallion.connectors.internal.RefusedRows;
import dev.medallion.connectors.internal.kafka.KafkaRecordEncoder;
import dev.medallion.framework.DeadLetters;
import dev.medallion.framework.Load;
import dev.medallion.framework.LoadResult;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.spark.InternalRows;
import dev.medallion.framework.internal.spark.MaterializedBatch;
import dev.medallion.internal.Failures;
import dev.medallion.internal.MessageText;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.InvalidRecordException;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.InvalidTimestampException;
import org.apache.kafka.common.errors.RecordBatchTooLargeException;
import org.apache.kafka.common.errors.RecordTooLargeException;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.function.FlatMapFunction;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.expressions.JoinedRow;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.unsafe.types.UTF8String;
import org.apache.spark.util.LongAccumulator;
import org.apache.spark.util.TaskCompletionListener;
import org.jspecify.annotations.Nullable;

/**
 * Sends encoded rows from executors, and gives back those that the broker refuses.
 *
 * @param compacted whether the topic is known to refuse a record without a key
 * @param delivered counts the records that the broker has acknowledged
 */
public record KafkaWriteTask(
    Map<String, String> properties,
    String topic,
    boolean compacted,
    StructType schema,
    LongAccumulator delivered)
    implements FlatMapFunction<Iterator<InternalRow>, InternalRow> {
  private static final String ID_HEADER = "medallion-id";
  private static final String ROW_KEY_HEADER = "medallion-key";

  /** Sends the output of {@link KafkaRecordEncoder}, and dead-letters the refused rows. */
  public static LoadResult run(
      Dataset<Row> messages,
      Map<String, String> properties,
      String topic,
      boolean compacted,
      Load load) {
    LongAccumulator delivered = messages.sparkSession().sparkContext().longAccumulator();
    KafkaWriteTask task =
        new KafkaWriteTask(properties, topic, compacted, messages.schema(), delivered);
    StructType withReason = messages.schema().add(DeadLetters.REASON, DataTypes.StringType);
    // Computing the refused rows sends the others, so it must happen only once.
    try (MaterializedBatch refused =
        new MaterializedBatch(
            InternalRows.mapPartitions(messages, withReason, task)
                .drop(
                    KafkaRecordEncoder.KEY,
                    KafkaRecordEncoder.VALUE,
                    KafkaRecordEncoder.ID,
                    KafkaRecordEncoder.ROW_KEY))) {
      return RefusedRows.deadLetter(refused.rows(), load, delivered::sum);
    }
  }

  /** Leaves out the properties, which hold secrets. */
  @Override
  public String toString() {
    return "KafkaWriteTask(" + topic + ")";
  }

  /** Sends as it is read, and yields each refused row with the reason as one more column. */
  @Override
  public Iterator<InternalRow> call(Iterator<InternalRow> messages) {
    return messages.hasNext() ? new RefusedRowIterator(messages) : Collections.emptyIterator();
  }

  /** A row on its way, until the broker has taken or refused it. */
  private static final class PendingRow {
    private final InternalRow row;
    private volatile boolean settled;

    PendingRow(InternalRow row) {
      this.row = row;
    }
  }

  private final class RefusedRowIterator extends AbstractIterator<InternalRow> {
    private final Iterator<InternalRow> messages;
    private final int key = schema.fieldIndex(KafkaRecordEncoder.KEY);
    private final int value = schema.fieldIndex(KafkaRecordEncoder.VALUE);
    private final int id = schema.fieldIndex(KafkaRecordEncoder.ID);
    private final int rowKey = schema.fieldIndex(KafkaRecordEncoder.ROW_KEY);
    private final Deque<PendingRow> pending = new ArrayDeque<>();
    private final Queue<InternalRow> refused = new ConcurrentLinkedQueue<>();
    private final AtomicLong acknowledged = new AtomicLong();
    private final AtomicReference<Exception> failure = new AtomicReference<>();
    private volatile Producer<byte[], byte[]> producer = newProducer();

    /** The broker dropped valid records with an invalid one, and they must be sent again. */
    private volatile boolean aborted;

    RefusedRowIterator(Iterator<InternalRow> messages) {
      this.messages = messages;
      TaskContext.get()
          .addTaskCompletionListener(
              (TaskCompletionListener) task -> producer.close(Duration.ZERO));
    }

    @Override
    protected @Nullable InternalRow computeNext() {
      while (refused.isEmpty() && (messages.hasNext() || !pending.isEmpty())) {
        if (messages.hasNext()) {
          pending.add(new PendingRow(messages.next().copy()));
          send(pending.getLast());
        } else {
          producer.flush();
        }
        while (aborted) {
          resend();
        }
        checkFailure();
        while (!pending.isEmpty() && pending.getFirst().settled) {
          pending.remove();
        }
      }
      delivered.add(acknowledged.getAndSet(0));
      return refused.isEmpty() ? endOfData() : refused.remove();
    }

    private void resend() {
      // This waits for the producer's thread, and so for its last callbacks.
      producer.close(Duration.ZERO);
      producer = newProducer();
      aborted = false;
      pending.stream()
          .filter(each -> !each.settled)
          .takeWhile(each -> !aborted)
          .forEach(this::send);
    }

    @SuppressWarnings("FutureReturnValueIgnored") // The callback gets the outcome.
    private void send(PendingRow message) {
      InternalRow row = message.row;
      if (compacted && row.isNullAt(key)) {
        refuse(message, "The record has no key, which the compacted topic " + topic + " demands.");
        return;
      }
      ProducerRecord<byte[], byte[]> record =
          new ProducerRecord<>(topic, bytes(row, key), bytes(row, value));
      record.headers().add(ID_HEADER, row.getBinary(id));
      if (!row.isNullAt(rowKey)) {
        record.headers().add(ROW_KEY_HEADER, row.getBinary(rowKey));
      }
      try {
        producer.send(record, (receipt, error) -> settle(message, error));
      } catch (IllegalStateException | KafkaException closed) {
        if (!aborted) {
          throw closed;
        }
      }
    }

    private void settle(PendingRow message, @Nullable Exception error) {
      if (error == null) {
        acknowledged.incrementAndGet();
        message.settled = true;
      } else if (error instanceof RecordTooLargeException
          || error instanceof RecordBatchTooLargeException) {
        int size = message.row.isNullAt(value) ? 0 : message.row.getBinary(value).length;
        refuse(
            message,
            "The record, with a value of "
                + MessageText.count(size)
                + " bytes, is too large for the topic "
                + topic
                + ": see its max.message.bytes.");
      } else if (error instanceof InvalidRecordException
          || error instanceof InvalidTimestampException) {
        refuse(message, "The topic " + topic + " refused the record: " + Failures.describe(error));
      } else if (!aborted && String.valueOf(error.getMessage()).contains("part of a batch")) {
        // Closing here keeps later records from overtaking these.
        aborted = true;
        producer.close(Duration.ZERO);
      } else if (!aborted) {
        failure.compareAndSet(null, error);
      }
    }

    private void refuse(PendingRow message, String reason) {
      refused.add(
          new JoinedRow(
              message.row, new GenericInternalRow(new Object[] {UTF8String.fromString(reason)})));
      message.settled = true;
    }

    private void checkFailure() {
      Exception error = failure.get();
      if (error != null) {
        throw new MedallionException(
            MedallionException.Kind.of(error),
            "The topic " + topic + " did not take a record: " + Failures.describe(error),
            error);
      }
    }
  }

  private Producer<byte[], byte[]> newProducer() {
    return new KafkaProducer<>(
        new HashMap<>(properties), new ByteArraySerializer(), new ByteArraySerializer());
  }

  private static byte @Nullable [] bytes(InternalRow row, int column) {
    return row.isNullAt(column) ? null : row.getBinary(column);
  }
}
