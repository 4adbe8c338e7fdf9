package dev.medallion.connectors.kafka;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Lends the Kafka source's decoding to what stands in for it. */
public final class KafkaPayloads {
  private KafkaPayloads() {}

  public static Dataset<Row> decode(Dataset<Row> records, Settings settings, RunContext context) {
    return Payloads.decode(records, settings, context);
  }
}
