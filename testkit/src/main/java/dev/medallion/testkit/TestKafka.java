package dev.medallion.testkit;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.medallion.sandbox.KafkaBroker;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.jspecify.annotations.Nullable;

/** The broker of a test run. Each test makes topics of its own. */
@SharedResources.Shared
public final class TestKafka implements AutoCloseable {
  private final KafkaBroker broker = KafkaBroker.start(0);
  private final Admin admin = Admin.create(clientProperties());
  private final Producer<byte[], byte[]> producer =
      new KafkaProducer<>(clientProperties(), new ByteArraySerializer(), new ByteArraySerializer());

  public String bootstrapServers() {
    return broker.bootstrapServers();
  }

  public Map<String, Object> clientProperties() {
    return new HashMap<>(Map.of("bootstrap.servers", broker.bootstrapServers()));
  }

  public Admin admin() {
    return admin;
  }

  /** Creates a topic with a name that no other test has, and returns the name. */
  public String newTopic(int partitions) {
    String name = "topic-" + UUID.randomUUID();
    admin
        .createTopics(List.of(new NewTopic(name, partitions, (short) 1)))
        .all()
        .toCompletionStage()
        .toCompletableFuture()
        .join();
    producer.partitionsFor(name);
    return name;
  }

  /** Sends each text as a value, in turn to each partition; a null is a tombstone. */
  public void send(String topic, @Nullable String... values) {
    int partitions = producer.partitionsFor(topic).size();
    send(
        IntStream.range(0, values.length)
            .mapToObj(
                index -> {
                  String value = values[index];
                  return new ProducerRecord<byte[], byte[]>(
                      topic,
                      index % partitions,
                      null,
                      value == null ? null : value.getBytes(UTF_8));
                })
            .toList());
  }

  /** Sends the records, and waits until the broker has them. */
  public void send(List<ProducerRecord<byte[], byte[]>> records) {
    List<Future<RecordMetadata>> receipts = records.stream().map(producer::send).toList();
    producer.flush();
    receipts.forEach(com.google.common.util.concurrent.Futures::getUnchecked);
  }

  /** Everything that the topic holds, read with a plain consumer. */
  public List<ConsumerRecord<byte[], byte[]>> read(String topic) {
    try (KafkaConsumer<byte[], byte[]> consumer =
        new KafkaConsumer<>(
            clientProperties(), new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      List<TopicPartition> partitions =
          consumer.partitionsFor(topic).stream()
              .map(each -> new TopicPartition(topic, each.partition()))
              .toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      Map<TopicPartition, Long> ends = consumer.endOffsets(partitions);
      List<ConsumerRecord<byte[], byte[]>> records = new ArrayList<>();
      while (ends.entrySet().stream()
          .anyMatch(end -> consumer.position(end.getKey()) < end.getValue())) {
        consumer.poll(Duration.ofMillis(100)).forEach(records::add);
      }
      return records;
    }
  }

  @Override
  public void close() {
    producer.close();
    admin.close();
    broker.close();
  }
}
