package dev.medallion.connectors.internal.spark;

import com.google.common.collect.Iterators;
import java.io.Serializable;
import java.util.stream.LongStream;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.expressions.JoinedRow;
import org.apache.spark.sql.execution.datasources.PartitionedFile;
import scala.Function1;
import scala.collection.Iterator;
import scala.jdk.javaapi.CollectionConverters;

/**
 * Adds a last column with a row number to Spark's readers of ORC and Avro. Rows are counted within
 * fixed byte ranges of the file, so that a number does not depend on how Spark splits it.
 */
public record RowNumberReader(
    Function1<PartitionedFile, Iterator<InternalRow>> inner, boolean numbered)
    implements Function1<PartitionedFile, Iterator<InternalRow>>, Serializable {
  private static final long RANGE_BYTES = 64L << 20;
  private static final int BITS_OF_COUNT = 40;

  @Override
  public Iterator<InternalRow> apply(PartitionedFile part) {
    if (!numbered) {
      return inner.apply(within(part, part.start(), part.length()));
    }
    java.util.Iterator<Long> ranges =
        LongStream.range(firstFrom(part.start()), firstFrom(part.start() + part.length()))
            .iterator();
    return CollectionConverters.asScala(
        Iterators.concat(Iterators.transform(ranges, range -> read(part, range))));
  }

  private java.util.Iterator<InternalRow> read(PartitionedFile part, long range) {
    InternalRow number = new GenericInternalRow(new Object[] {(range << BITS_OF_COUNT) - 1});
    JoinedRow joined = new JoinedRow();
    return Iterators.transform(
        CollectionConverters.asJava(inner.apply(within(part, range * RANGE_BYTES, RANGE_BYTES))),
        row -> {
          number.setLong(0, number.getLong(0) + 1);
          return joined.apply(row, number);
        });
  }

  private static long firstFrom(long offset) {
    return (offset + RANGE_BYTES - 1) / RANGE_BYTES;
  }

  private static PartitionedFile within(PartitionedFile part, long start, long length) {
    return part.copy(
        InternalRow.empty(),
        part.filePath(),
        start,
        Math.min(length, part.fileSize() - start),
        part.locations(),
        part.modificationTime(),
        part.fileSize(),
        part.otherConstantMetadataColumnValues());
  }
}
