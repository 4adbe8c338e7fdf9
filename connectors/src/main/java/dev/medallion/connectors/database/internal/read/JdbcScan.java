package dev.medallion.connectors.database.internal.read;

import dev.medallion.connectors.database.internal.SourceColumn;
import dev.medallion.connectors.database.internal.spark.JdbcPartition;
import dev.medallion.connectors.database.internal.spark.JdbcPartitionReader;
import dev.medallion.framework.internal.MetadataColumns;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.connector.read.streaming.MicroBatchStream;
import org.apache.spark.sql.connector.read.streaming.Offset;
import org.apache.spark.sql.connector.read.streaming.ReadLimit;
import org.apache.spark.sql.connector.read.streaming.SupportsTriggerAvailableNow;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * A relation as a batch, or as a stream: of new rows, or without an incremental column, of one
 * snapshot.
 */
final class JdbcScan
    implements org.apache.spark.sql.connector.read.Scan,
        org.apache.spark.sql.connector.read.Batch,
        MicroBatchStream,
        SupportsTriggerAvailableNow {
  private final JdbcPartitioner partitioner;
  private final Optional<IncrementalColumn> incremental;
  private final boolean flagsMalformed;
  private boolean availableNow;
  private @Nullable Offset lastOffset;

  JdbcScan(
      JdbcPartitioner partitioner,
      Optional<IncrementalColumn> incremental,
      boolean flagsMalformed) {
    this.flagsMalformed = flagsMalformed;
    this.partitioner = partitioner;
    this.incremental = incremental;
  }

  @Override
  public StructType readSchema() {
    StructType schema = partitioner.relation().schema();
    return flagsMalformed ? schema.add(MetadataColumns.MALFORMED, DataTypes.StringType) : schema;
  }

  @Override
  public String description() {
    return toString();
  }

  @Override
  public org.apache.spark.sql.connector.read.Batch toBatch() {
    return this;
  }

  @Override
  public MicroBatchStream toMicroBatchStream(String checkpoint) {
    return new JdbcScan(partitioner, incremental, flagsMalformed);
  }

  @Override
  public Offset initialOffset() {
    return JdbcOffset.START;
  }

  @Override
  public Offset deserializeOffset(String json) {
    return parse(json);
  }

  /** The end depends on the start, which is not known yet, so it is fixed when first asked for. */
  @Override
  public void prepareForTriggerAvailableNow() {
    availableNow = true;
  }

  @Override
  public Offset latestOffset(Offset start, ReadLimit limit) {
    if (lastOffset == null || !availableNow) {
      lastOffset =
          incremental
              .map(each -> JdbcOffset.at(each.column().name(), each.advance(markAt(start, each))))
              .orElse(JdbcOffset.SNAPSHOT_READ);
    }
    return lastOffset;
  }

  @Override
  public Offset latestOffset() {
    throw new UnsupportedOperationException("Spark asks with the start offset.");
  }

  @Override
  public InputPartition[] planInputPartitions() {
    return checked(partitioner.partitions(JdbcPartition.ALL, ""));
  }

  @Override
  public InputPartition[] planInputPartitions(Offset start, Offset end) {
    if (start.equals(end)) {
      return new InputPartition[0];
    }
    return incremental
        .map(
            each ->
                checked(
                    each.partitions(
                        markAt(start, each), markAt(end, each).orElseThrow(), partitioner)))
        .orElseGet(this::planInputPartitions);
  }

  @Override
  public PartitionReaderFactory createReaderFactory() {
    SourceRelation relation = partitioner.relation();
    return new JdbcPartitionReader.Factory(
        relation.endpoint(),
        relation.label(),
        relation.columns(),
        relation.fetchSize(),
        flagsMalformed);
  }

  @Override
  public void commit(Offset end) {
    // The database keeps nothing for its readers.
  }

  @Override
  public void stop() {
    // No connection outlives a call.
  }

  @Override
  public String toString() {
    return partitioner.relation().label();
  }

  private JdbcOffset parse(String json) {
    return JdbcOffset.parse(json, incremental.map(each -> each.column().name()).orElse(""));
  }

  private Optional<HighWaterMark> markAt(Offset offset, IncrementalColumn followed) {
    SourceColumn column = followed.column();
    return parse(offset.json())
        .mark()
        .map(mark -> mark.in(Objects.requireNonNull(column.rangeType()), column.name()));
  }

  /** A value of a column that was widened meanwhile must not be taken for a malformed one. */
  private InputPartition[] checked(List<JdbcPartition> partitions) {
    SourceRelation relation = partitioner.relation();
    return partitions.stream()
        .<JdbcPartition>map(
            partition ->
                session -> {
                  relation.requireUnchanged(session);
                  return partition.plan(session);
                })
        .toArray(InputPartition[]::new);
  }
}
