package dev.medallion.connectors.internal.kafka;

import dev.medallion.framework.internal.storage.StoragePath;
import java.util.Set;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.connector.catalog.Column;
import org.apache.spark.sql.connector.catalog.SupportsRead;
import org.apache.spark.sql.connector.catalog.Table;
import org.apache.spark.sql.connector.catalog.TableCapability;
import org.apache.spark.sql.connector.metric.CustomMetric;
import org.apache.spark.sql.connector.read.Scan;
import org.apache.spark.sql.connector.read.ScanBuilder;
import org.apache.spark.sql.connector.read.streaming.MicroBatchStream;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/** Spark's Kafka table, streamed through a {@link SubscriptionStream}. */
public record SubscriptionTable(
    Table kafka,
    KafkaConnection connection,
    TopicSubscription subscription,
    long maxOffsets,
    SparkSession spark)
    implements SupportsRead {
  @Override
  public String name() {
    return kafka.name();
  }

  @Override
  public Column[] columns() {
    return kafka.columns();
  }

  @Override
  public Set<TableCapability> capabilities() {
    return Set.of(TableCapability.MICRO_BATCH_READ);
  }

  @Override
  public ScanBuilder newScanBuilder(CaseInsensitiveStringMap options) {
    Scan scan = ((SupportsRead) kafka).newScanBuilder(options).build();
    return () ->
        new Scan() {
          @Override
          public StructType readSchema() {
            return scan.readSchema();
          }

          @Override
          public CustomMetric[] supportedCustomMetrics() {
            return scan.supportedCustomMetrics();
          }

          @Override
          public ColumnarSupportMode columnarSupportMode() {
            return ColumnarSupportMode.UNSUPPORTED;
          }

          @Override
          public MicroBatchStream toMicroBatchStream(String metadata) {
            return new SubscriptionStream(
                scan.toMicroBatchStream(metadata),
                connection,
                subscription,
                maxOffsets,
                StoragePath.at(metadata, spark));
          }
        };
  }

  @Override
  public String toString() {
    return name();
  }
}
