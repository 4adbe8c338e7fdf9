package dev.medallion.cli.produce;

import dev.medallion.connectors.internal.kafka.KafkaConnection;
import dev.medallion.connectors.internal.kafka.TopicAdmin;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextRecord;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Failures;
import dev.medallion.internal.MessageText;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.jspecify.annotations.Nullable;

/** Sends the records of a file to a Kafka topic, which it creates if need be. */
public final class FileProducer {
  private static final Duration ADMIN_TIMEOUT = Duration.ofSeconds(6);
  private static final int LARGEST_REQUEST = 32 << 20;
  private static final long PROGRESS_EVERY = 1_000_000;

  private final KafkaConnection connection;
  private final String topic;
  private final int partitions;
  private final AtomicReference<@Nullable String> sendError = new AtomicReference<>();
  private final AtomicLong delivered = new AtomicLong();
  private long submitted;

  public FileProducer(String bootstrapServers, String topic, int partitions) {
    this(
        new KafkaConnection(
            bootstrapServers, ADMIN_TIMEOUT, Map.of("bootstrap.servers", bootstrapServers)),
        topic,
        partitions);
  }

  FileProducer(KafkaConnection connection, String topic, int partitions) {
    this.connection = connection;
    this.topic = topic;
    this.partitions = partitions;
  }

  /** Sends the file, and returns how many records the brokers acknowledged. */
  public long send(TextFile file, Consumer<String> progress) {
    KafkaValueReader messages = new KafkaValueReader(file, progress);
    try {
      createTopic();
      try (Producer<byte[], byte[]> producer =
          new KafkaProducer<>(
              new HashMap<>(connection.properties(producerDefaults())),
              new ByteArraySerializer(),
              new ByteArraySerializer())) {
        int count = producer.partitionsFor(topic).size();
        messages.forEach(
            record -> {
              submit(record, (int) (submitted++ % count), producer);
              if (submitted % PROGRESS_EVERY == 0) {
                progress.accept(MessageText.count(submitted) + " records so far");
              }
            });
      }
      requireNoSendError();
      return delivered.get();
    } catch (KafkaException e) {
      throw failure(e);
    }
  }

  private void submit(TextRecord record, int partition, Producer<byte[], byte[]> producer) {
    if (record.isShortened()) {
      sendError.compareAndSet(null, record.place() + ": the record is too large.");
    }
    if (sendError.get() != null) {
      producer.flush();
      requireNoSendError();
    }
    producer.send(
        new ProducerRecord<>(topic, partition, null, record.bytes()),
        (receipt, failure) -> {
          if (failure == null) {
            delivered.incrementAndGet();
          } else {
            sendError.compareAndSet(null, record.place() + ": " + Failures.describe(failure));
          }
        });
  }

  private void requireNoSendError() {
    if (sendError.get() != null) {
      throw new MedallionException(
          "Cannot send "
              + sendError.get()
              + " The topic "
              + topic
              + " took "
              + MessageText.count(delivered.get(), "other record")
              + ".");
    }
  }

  public void createTopic() {
    try (TopicAdmin admin = new TopicAdmin(connection)) {
      admin.createIfAbsent(topic, Optional.of(partitions));
    } catch (MedallionException e) {
      throw failure(e);
    }
  }

  private static Map<String, String> producerDefaults() {
    return Map.of(
        "batch.size", String.valueOf(256 * 1024),
        "linger.ms", "20",
        "compression.type", "lz4",
        "max.request.size", String.valueOf(LARGEST_REQUEST),
        "buffer.memory", String.valueOf(2L * LARGEST_REQUEST),
        // A new partition may refuse the first batch and take the second, out of order.
        "max.in.flight.requests.per.connection", "1",
        "request.timeout.ms", "15000",
        "delivery.timeout.ms", "45000");
  }

  private MedallionException failure(Exception cause) {
    String message =
        Failures.find(cause, TimeoutException.class).isPresent()
            ? "No Kafka broker answers at "
                + connection.servers()
                + ". Check the address and whether it demands TLS or SASL, or start one with: medallion sandbox"
            : "Cannot send to "
                + topic
                + " at "
                + connection.servers()
                + ": "
                + Failures.describe(cause);
    return new MedallionException(MedallionException.Kind.of(cause), message, cause);
  }
}
