package dev.medallion.formats.internal.debezium;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.Serializable;

/**
 * What a Kafka Connect schema says about one value.
 *
 * @param name the semantic type; empty where there is none
 * @param physical such as {@code bytes} or {@code double}
 * @param scale of a decimal
 */
public record ConnectType(String name, String physical, long scale) implements Serializable {
  static final String DECIMAL = "org.apache.kafka.connect.data.Decimal";
  static final String TIMESTAMP = "org.apache.kafka.connect.data.Timestamp";

  /** The prefix of Debezium's temporal types. */
  static final String TIME = "io.debezium.time.";

  static ConnectType of(JsonNode schema) {
    return new ConnectType(
        schema.path("name").asText(),
        schema.path("type").asText(),
        schema.path("parameters").path("scale").asLong(Long.MAX_VALUE));
  }

  static ConnectType named(String name) {
    return new ConnectType(name, "", 0);
  }
}
