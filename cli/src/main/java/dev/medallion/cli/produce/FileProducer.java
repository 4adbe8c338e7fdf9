package dev.medallion.cli.produce;

import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextRecord;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Failures;
import dev.medallion.internal.MessageText;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.errors.TopicExistsException;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.jspecify.annotations.Nullable;

/** Sends the records of a file to a Kafka topic, which it creates if need be. */
public final class FileProducer {
  private static final int ADMIN_TIMEOUT_MILLIS = 6_000;
  private static final int LARGEST_REQUEST = 32 << 20;
  private static final long PROGRESS_EVERY = 1_000_000;

  private final String bootstrapServers;
  private final String topic;
  private final int partitions;
  private final AtomicReference<@Nullable String> sendError = new AtomicReference<>();
  private final AtomicLong delivered = new AtomicLong();
  private long submitted;

  public FileProducer(String bootstrapServers, String topic, int partitions) {
    this.bootstrapServers = bootstrapServers;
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
              producerProperties(), new ByteArraySerializer(), new ByteArraySerializer())) {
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
              + MessageText.count(delivered.get())
              + " other records.");
    }
  }

  public void createTopic() {
    Admin admin =
        Admin.create(
            Map.<String, Object>of(
                "bootstrap.servers", bootstrapServers,
                "request.timeout.ms", ADMIN_TIMEOUT_MILLIS,
                "default.api.timeout.ms", ADMIN_TIMEOUT_MILLIS));
    try {
      // Asked first, since a user who may write to a topic often may not create one.
      if (!admin.listTopics().names().get().contains(topic)) {
        admin
            .createTopics(List.of(new NewTopic(topic, Optional.of(partitions), Optional.empty())))
            .all()
            .get();
      }
    } catch (ExecutionException e) {
      if (!(e.getCause() instanceof TopicExistsException)) {
        throw failure(e);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw failure(e);
    } finally {
      admin.close(Duration.ZERO);
    }
  }

  private Map<String, Object> producerProperties() {
    return Map.of(
        "bootstrap.servers",
        bootstrapServers,
        "batch.size",
        256 * 1024,
        "linger.ms",
        20,
        "compression.type",
        "lz4",
        "max.request.size",
        LARGEST_REQUEST,
        "buffer.memory",
        2L * LARGEST_REQUEST,
        // A new partition may refuse the first batch and take the second, which puts them out of
        // order.
        "max.in.flight.requests.per.connection",
        1,
        "request.timeout.ms",
        15_000,
        "delivery.timeout.ms",
        45_000);
  }

  private MedallionException failure(Exception cause) {
    String message =
        Failures.find(cause, TimeoutException.class).isPresent()
            ? "No Kafka broker answers at "
                + bootstrapServers
                + ". Check the address, or start one with: medallion sandbox"
            : "Cannot send to "
                + topic
                + " at "
                + bootstrapServers
                + ": "
                + Failures.describe(cause);
    return new MedallionException(MedallionException.Kind.of(cause), message, cause);
  }
}
