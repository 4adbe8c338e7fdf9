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
import java.util.Collections;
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
 * @param delivered counts the records that the broker has acknowledged
 */
public record KafkaWriteTask(
    Map<String, String> properties, String topic, StructType schema, LongAccumulator delivered)
    implements FlatMapFunction<Iterator<InternalRow>, InternalRow> {
  private static final String ID_HEADER = "medallion-id";
  private static final String ROW_KEY_HEADER = "medallion-key";

  /** Sends the output of {@link KafkaRecordEncoder}, and dead-letters the refused rows. */
  public static LoadResult run(
      Dataset<Row> messages, Map<String, String> properties, String topic, Load load) {
    LongAccumulator delivered = messages.sparkSession().sparkContext().longAccumulator();
    KafkaWriteTask task = new KafkaWriteTask(properties, topic, messages.schema(), delivered);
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
    if (!messages.hasNext()) {
      return Collections.emptyIterator();
    }
    Producer<byte[], byte[]> producer =
        new KafkaProducer<>(
            new HashMap<>(properties), new ByteArraySerializer(), new ByteArraySerializer());
    TaskCompletionListener close = task -> producer.close(Duration.ZERO);
    TaskContext.get().addTaskCompletionListener(close);
    return new RefusedRowIterator(producer, messages);
  }

  private final class RefusedRowIterator extends AbstractIterator<InternalRow> {
    private final Producer<byte[], byte[]> producer;
    private final Iterator<InternalRow> messages;
    private final int key = schema.fieldIndex(KafkaRecordEncoder.KEY);
    private final int value = schema.fieldIndex(KafkaRecordEncoder.VALUE);
    private final int id = schema.fieldIndex(KafkaRecordEncoder.ID);
    private final int rowKey = schema.fieldIndex(KafkaRecordEncoder.ROW_KEY);
    private final Queue<InternalRow> refused = new ConcurrentLinkedQueue<>();
    private final AtomicLong acknowledged = new AtomicLong();
    private final AtomicReference<Exception> failure = new AtomicReference<>();

    RefusedRowIterator(Producer<byte[], byte[]> producer, Iterator<InternalRow> messages) {
      this.producer = producer;
      this.messages = messages;
    }

    @Override
    protected @Nullable InternalRow computeNext() {
      while (refused.isEmpty() && messages.hasNext()) {
        send(messages.next().copy());
        checkFailure();
      }
      if (refused.isEmpty()) {
        producer.flush();
        checkFailure();
        delivered.add(acknowledged.getAndSet(0));
      }
      return refused.isEmpty() ? endOfData() : refused.remove();
    }

    @SuppressWarnings("FutureReturnValueIgnored") // The callback gets the outcome.
    private void send(InternalRow message) {
      ProducerRecord<byte[], byte[]> record =
          new ProducerRecord<>(topic, bytes(message, key), bytes(message, value));
      record.headers().add(ID_HEADER, message.getBinary(id));
      if (!message.isNullAt(rowKey)) {
        record.headers().add(ROW_KEY_HEADER, message.getBinary(rowKey));
      }
      producer.send(record, (receipt, error) -> settle(message, error));
    }

    private void settle(InternalRow message, @Nullable Exception error) {
      if (error == null) {
        acknowledged.incrementAndGet();
      } else if (error instanceof RecordTooLargeException) {
        int size = message.isNullAt(value) ? 0 : message.getBinary(value).length;
        String reason =
            "The record, with a value of "
                + MessageText.count(size)
                + " bytes, is too large for the topic "
                + topic
                + ": see its max.message.bytes.";
        refused.add(
            new JoinedRow(
                message, new GenericInternalRow(new Object[] {UTF8String.fromString(reason)})));
      } else {
        failure.compareAndSet(null, error);
      }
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

  private static byte @Nullable [] bytes(InternalRow row, int column) {
    return row.isNullAt(column) ? null : row.getBinary(column);
  }
}
