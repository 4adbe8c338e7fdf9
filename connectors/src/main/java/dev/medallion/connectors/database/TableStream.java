package dev.medallion.connectors.database;

import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.connector.read.streaming.MicroBatchStream;
import org.apache.spark.sql.connector.read.streaming.Offset;
import org.apache.spark.sql.connector.read.streaming.ReadLimit;
import org.apache.spark.sql.connector.read.streaming.SupportsTriggerAvailableNow;
import org.jspecify.annotations.Nullable;

/** A relation as a stream: what its cursor passes, or without one, a single snapshot. */
final class TableStream implements MicroBatchStream, SupportsTriggerAvailableNow {
  private final Partitioning partitioning;
  private final Optional<Cursor> cursor;
  private boolean endsNow;
  private @Nullable Offset lastOffset;

  TableStream(Partitioning partitioning, Optional<Cursor> cursor) {
    this.partitioning = partitioning;
    this.cursor = cursor;
  }

  @Override
  public Offset initialOffset() {
    return TableOffset.START;
  }

  @Override
  public Offset deserializeOffset(String json) {
    return parse(json);
  }

  /** The end depends on the start, which is not known yet, so it is fixed when first asked for. */
  @Override
  public void prepareForTriggerAvailableNow() {
    endsNow = true;
  }

  @Override
  public Offset latestOffset(Offset start, ReadLimit limit) {
    if (lastOffset == null || !endsNow) {
      lastOffset =
          cursor
              .map(
                  each ->
                      TableOffset.at(
                          each.column().name(), each.advance(parse(start.json()).frontier())))
              .orElse(TableOffset.SNAPSHOT_READ);
    }
    return lastOffset;
  }

  @Override
  public Offset latestOffset() {
    throw new UnsupportedOperationException("Spark asks with the start offset.");
  }

  @Override
  public InputPartition[] planInputPartitions(Offset start, Offset end) {
    List<Slice> slices;
    if (start.equals(end)) {
      slices = List.of();
    } else if (cursor.isEmpty()) {
      slices = partitioning.slices(Slice.ALL, "");
    } else {
      slices =
          cursor
              .get()
              .slices(
                  parse(start.json()).frontier(),
                  parse(end.json()).frontier().orElseThrow(),
                  partitioning);
    }
    return slices.toArray(InputPartition[]::new);
  }

  @Override
  public PartitionReaderFactory createReaderFactory() {
    return new SliceReader.Factory(partitioning.relation());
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
    return partitioning.relation().label();
  }

  private TableOffset parse(String json) {
    return TableOffset.parse(json, cursor.map(each -> each.column().name()).orElse(""));
  }
}
