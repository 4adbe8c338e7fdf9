package dev.medallion.benchmark.baseline;

import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

/**
 * Reads the topic and does nothing with it, which no pipeline can beat. Prints records and bytes.
 */
public final class PlainConsumer {
  private PlainConsumer() {}

  public static void main(String[] arguments) {
    String topic = arguments[1];
    Map<String, Object> settings =
        Map.of(
            "bootstrap.servers",
            arguments[0],
            "max.poll.records",
            50_000,
            "receive.buffer.bytes",
            1 << 20,
            "fetch.max.wait.ms",
            10);
    try (KafkaConsumer<byte[], byte[]> consumer =
        new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      List<TopicPartition> partitions =
          consumer.partitionsFor(topic).stream()
              .map(each -> new TopicPartition(topic, each.partition()))
              .toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      long end = consumer.endOffsets(partitions).values().stream().mapToLong(Long::longValue).sum();
      long records = 0;
      long bytes = 0;
      while (records < end) {
        for (ConsumerRecord<byte[], byte[]> record :
            consumer.poll(java.time.Duration.ofSeconds(1))) {
          records++;
          bytes += record.value().length;
        }
      }
      System.out.println(records + " " + bytes);
    }
  }
}
