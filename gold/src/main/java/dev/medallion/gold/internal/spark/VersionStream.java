package dev.medallion.gold.internal.spark;

import java.util.Optional;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.streaming.StreamingRelationV2;
import org.apache.spark.sql.catalyst.types.DataTypeUtils;
import org.apache.spark.sql.connector.catalog.SupportsRead;
import org.apache.spark.sql.connector.catalog.TableCapability;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.connector.read.Scan;
import org.apache.spark.sql.connector.read.ScanBuilder;
import org.apache.spark.sql.connector.read.streaming.MicroBatchStream;
import org.apache.spark.sql.connector.read.streaming.Offset;
import org.apache.spark.sql.connector.read.streaming.ReadLimit;
import org.apache.spark.sql.connector.read.streaming.SupportsTriggerAvailableNow;
import org.apache.spark.sql.execution.streaming.runtime.SerializedOffset;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;
import org.jspecify.annotations.Nullable;
import scala.Option;

/**
 * A streaming source without rows, whose offset is the set of input versions to refresh to. It
 * keeps a query's job on Structured Streaming, with its triggers, offset log and recovery.
 */
public final class VersionStream implements MicroBatchStream, SupportsTriggerAvailableNow {
  private static final String NOTHING_READ = "{}";

  private final UnaryOperator<Optional<String>> next;
  private boolean endsAtFirstOffset;
  private @Nullable Offset first;

  private VersionStream(UnaryOperator<Optional<String>> next) {
    this.next = next;
  }

  /**
   * @param next given the last offset, if there is one, says the next, if there is one
   */
  public static Dataset<Row> open(SparkSession spark, UnaryOperator<Optional<String>> next) {
    VersionTable table = new VersionTable(next);
    return org.apache.spark.sql.classic.Dataset.ofRows(
        (org.apache.spark.sql.classic.SparkSession) spark,
        new StreamingRelationV2(
            Option.empty(),
            table.name(),
            table,
            CaseInsensitiveStringMap.empty(),
            DataTypeUtils.toAttributes(table.readSchema()),
            Option.empty(),
            Option.empty(),
            Option.empty()));
  }

  @Override
  public void prepareForTriggerAvailableNow() {
    endsAtFirstOffset = true;
  }

  @Override
  public @Nullable Offset latestOffset(Offset start, ReadLimit limit) {
    if (!endsAtFirstOffset || first == null) {
      first =
          next.apply(Optional.of(start.json()).filter(json -> !json.equals(NOTHING_READ)))
              .map(this::deserializeOffset)
              .orElse(start);
    }
    return first.json().equals(NOTHING_READ) ? null : first;
  }

  @Override
  public Offset latestOffset() {
    throw new IllegalStateException("Spark passes the start to a source with admission control.");
  }

  @Override
  public Offset initialOffset() {
    return deserializeOffset(NOTHING_READ);
  }

  @Override
  public Offset deserializeOffset(String json) {
    return new SerializedOffset(json);
  }

  @Override
  public InputPartition[] planInputPartitions(Offset start, Offset end) {
    return new InputPartition[0];
  }

  @Override
  public PartitionReaderFactory createReaderFactory() {
    return partition -> {
      throw new IllegalStateException("There are no partitions.");
    };
  }

  @Override
  public void commit(Offset end) {}

  @Override
  public void stop() {}

  private record VersionTable(UnaryOperator<Optional<String>> next) implements SupportsRead, Scan {
    @Override
    public String name() {
      return "input versions";
    }

    @Override
    public Set<TableCapability> capabilities() {
      return Set.of(TableCapability.MICRO_BATCH_READ);
    }

    @Override
    @SuppressWarnings("deprecation")
    public StructType schema() {
      return readSchema();
    }

    @Override
    public StructType readSchema() {
      return new StructType().add("version", DataTypes.LongType);
    }

    @Override
    public ScanBuilder newScanBuilder(CaseInsensitiveStringMap options) {
      return () -> this;
    }

    @Override
    public MicroBatchStream toMicroBatchStream(String checkpoint) {
      return new VersionStream(next);
    }
  }
}
