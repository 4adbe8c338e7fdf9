import com.fasterxml.jackson.databind.ObjectMapper;
import io.debezium.engine.ChangeEvent;
import io.debezium.engine.DebeziumEngine;
import io.debezium.engine.format.Json;
import java.io.IOException;
import java.io.Reader;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Properties;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Runs a connector for each properties file, after the broker's address. Each event goes with its
 * schema to the topic PREFIX, and without it, as under schemas.enable=false, to PREFIX_bare.
 */
class DebeziumToKafka {
  private static final ObjectMapper JSON = new ObjectMapper();

  public static void main(String[] arguments) throws IOException {
    Producer<String, String> producer =
        new KafkaProducer<>(
            Map.of("bootstrap.servers", arguments[0], "max.in.flight.requests.per.connection", 1),
            new StringSerializer(),
            new StringSerializer());
    for (int index = 1; index < arguments.length; index++) {
      Properties properties = new Properties();
      try (Reader file = Files.newBufferedReader(Path.of(arguments[index]))) {
        properties.load(file);
      }
      String topic = properties.getProperty("topic.prefix");
      new Thread(
              DebeziumEngine.create(Json.class)
                  .using(properties)
                  .using((success, message, failure) -> end(message, failure))
                  .notifying(event -> send(producer, topic, event))
                  .build())
          .start();
    }
  }

  private static void send(
      Producer<String, String> producer, String topic, ChangeEvent<String, String> event) {
    producer.send(new ProducerRecord<>(topic, event.key(), event.value()));
    producer.send(new ProducerRecord<>(topic + "_bare", bare(event.key()), bare(event.value())));
  }

  private static String bare(String wrapped) {
    try {
      return wrapped == null ? null : JSON.readTree(wrapped).get("payload").toString();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static void end(String message, Throwable failure) {
    new IllegalStateException(message, failure).printStackTrace();
    Runtime.getRuntime().halt(1);
  }
}
