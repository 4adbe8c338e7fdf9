package dev.medallion.connectors.kafka;

import com.google.common.collect.AbstractIterator;
import dev.medallion.framework.MedallionException;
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
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.expressions.JoinedRow;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.unsafe.types.UTF8String;
import org.apache.spark.util.LongAccumulator;
import org.apache.spark.util.TaskCompletionListener;
import org.jspecify.annotations.Nullable;

/** Sends {@link Messages} from executors, and gives back those that the topic refuses. */
final class Delivery implements FlatMapFunction<Iterator<InternalRow>, InternalRow> {
  static final String ID_HEADER = "medallion-id";
  static final String ROW_KEY_HEADER = "medallion-key";

  private static final long serialVersionUID = 1L;

  private final Map<String, String> properties;
  private final String topic;
  private final StructType schema;
  private final LongAccumulator delivered;

  /**
   * @param delivered counts the records that the broker has acknowledged
   */
  Delivery(
      Map<String, String> properties, String topic, StructType schema, LongAccumulator delivered) {
    this.properties = properties;
    this.topic = topic;
    this.schema = schema;
    this.delivered = delivered;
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
    return new Sending(producer, messages);
  }

  private final class Sending extends AbstractIterator<InternalRow> {
    private final Producer<byte[], byte[]> producer;
    private final Iterator<InternalRow> messages;
    private final int key = schema.fieldIndex(Messages.KEY);
    private final int value = schema.fieldIndex(Messages.VALUE);
    private final int id = schema.fieldIndex(Messages.ID);
    private final int rowKey = schema.fieldIndex(Messages.ROW_KEY);
    private final Queue<InternalRow> refused = new ConcurrentLinkedQueue<>();
    private final AtomicLong acknowledged = new AtomicLong();
    private final AtomicReference<Exception> failure = new AtomicReference<>();

    Sending(Producer<byte[], byte[]> producer, Iterator<InternalRow> messages) {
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
