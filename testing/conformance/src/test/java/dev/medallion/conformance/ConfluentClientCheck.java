package dev.medallion.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import dev.medallion.fixtures.TestKafka;
import dev.medallion.sandbox.SchemaRegistry;
import dev.medallion.testkit.SharedResources;
import dev.medallion.testkit.TestSpark;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/**
 * Confluent's Python client, on librdkafka, writes what silver reads and reads what it publishes.
 */
@ExtendWith(SharedResources.class)
class ConfluentClientCheck {
  private static final String SCRIPT = "confluent_client.py";

  @Test
  void avroGoesThroughSilverAndBackUnchanged(TestSpark spark, TestKafka kafka, @TempDir Path folder)
      throws Exception {
    String in = kafka.newTopic(1);
    String out = kafka.newTopic(1);
    try (SchemaRegistry registry = SchemaRegistry.start(0)) {
      ToolProcess.python(SCRIPT, "produce", kafka.bootstrapServers(), registry.url(), in);
      PipelineFolder pipeline =
          new PipelineFolder(spark, folder)
              .define(
                  """
          connections.events { type = kafka, bootstrap-servers = "%s" }
          bronze.orders.source { connection = events, topic = "%s" }
          silver.orders {
            from = bronze.orders, format = avro, schema-registry.url = "%s"
            publish.copy { connection = events, topic = "%s", format = avro, schema-registry = ${silver.orders.schema-registry} }
          }
          """
                      .formatted(kafka.bootstrapServers(), in, registry.url(), out));
      pipeline.run();

      assertThat(pipeline.lines("silver.orders", "id", "total", "placed", "channel"))
          .hasSize(5)
          .contains("9007199254740992|-123456789012345678.05|1969-12-31 23:59:59.999999|shop");
      ToolProcess.python(SCRIPT, "consume", kafka.bootstrapServers(), registry.url(), out);
      pipeline.succeed("audit");
    }
  }
}
