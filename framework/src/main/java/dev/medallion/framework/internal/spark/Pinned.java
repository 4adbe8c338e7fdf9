package dev.medallion.framework.internal.spark;

import java.util.Arrays;
import java.util.Iterator;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.UnsafeProjection;
import org.apache.spark.sql.catalyst.expressions.UnsafeRow;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.storage.StorageLevel;
import org.apache.spark.unsafe.Platform;
import org.jspecify.annotations.Nullable;

/**
 * A batch that is computed once and then read several times. Rows are kept as Spark's own bytes in
 * large blocks, which costs a copy and almost no garbage, where a cached Dataset converts every
 * value to columns and back. Blocks spill to disk, and are recomputed if an executor is lost.
 */
public final class Pinned implements AutoCloseable {
  private static final int BLOCK_BYTES = 256 * 1024;

  private final JavaRDD<byte[]> blocks;
  private final Dataset<Row> rows;

  /** Nothing is computed until {@link #rows()} is first read. */
  public Pinned(Dataset<Row> source) {
    StructType schema = source.schema();
    int width = schema.size();
    blocks =
        InternalRows.of(source)
            .mapPartitions(rows -> new Packer(rows, schema))
            .persist(StorageLevel.MEMORY_AND_DISK());
    rows =
        InternalRows.toDataset(
            source.sparkSession(), blocks.flatMap(block -> new Unpacker(block, width)), schema);
  }

  public Dataset<Row> rows() {
    return rows;
  }

  @Override
  public void close() {
    blocks.unpersist(false);
  }

  /** Each row is its length in eight bytes, which keeps the rows aligned, and then its bytes. */
  private static final class Packer implements Iterator<byte[]> {
    private final Iterator<InternalRow> rows;
    private final StructType schema;
    private @Nullable UnsafeProjection conversion;
    private byte[] block = new byte[BLOCK_BYTES];

    Packer(Iterator<InternalRow> rows, StructType schema) {
      this.rows = rows;
      this.schema = schema;
    }

    @Override
    public boolean hasNext() {
      return rows.hasNext();
    }

    @Override
    public byte[] next() {
      int used = 0;
      do {
        UnsafeRow row = unsafe(rows.next());
        int end = used + Long.BYTES + row.getSizeInBytes();
        if (end > block.length) {
          block = Arrays.copyOf(block, end + BLOCK_BYTES);
        }
        Platform.putLong(block, Platform.BYTE_ARRAY_OFFSET + (long) used, row.getSizeInBytes());
        row.writeToMemory(block, Platform.BYTE_ARRAY_OFFSET + (long) used + Long.BYTES);
        used = end;
      } while (used < BLOCK_BYTES && rows.hasNext());
      return Arrays.copyOf(block, used);
    }

    private UnsafeRow unsafe(InternalRow row) {
      if (row instanceof UnsafeRow unsafe) {
        return unsafe;
      }
      if (conversion == null) {
        conversion = UnsafeProjection.create(schema);
      }
      return conversion.apply(row);
    }
  }

  private static final class Unpacker implements Iterator<InternalRow> {
    private final byte[] block;
    private final UnsafeRow row;
    private int position;

    Unpacker(byte[] block, int width) {
      this.block = block;
      this.row = new UnsafeRow(width);
    }

    @Override
    public boolean hasNext() {
      return position < block.length;
    }

    @Override
    public InternalRow next() {
      long offset = Platform.BYTE_ARRAY_OFFSET + (long) position;
      int size = (int) Platform.getLong(block, offset);
      row.pointTo(block, offset + Long.BYTES, size);
      position += Long.BYTES + size;
      return row;
    }
  }
}
