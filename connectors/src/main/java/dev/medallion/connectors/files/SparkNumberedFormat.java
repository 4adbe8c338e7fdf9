package dev.medallion.connectors.files;

import com.google.common.collect.Iterators;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.spark.ScalaConverters;
import dev.medallion.internal.Schemas;
import java.io.Serializable;
import java.util.Arrays;
import java.util.List;
import java.util.stream.LongStream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.mapreduce.Job;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.avro.AvroFileFormat;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.expressions.JoinedRow;
import org.apache.spark.sql.execution.datasources.FileFormat;
import org.apache.spark.sql.execution.datasources.OutputWriterFactory;
import org.apache.spark.sql.execution.datasources.PartitionedFile;
import org.apache.spark.sql.execution.datasources.orc.OrcFileFormat;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import scala.Function1;
import scala.Option;
import scala.collection.Iterator;
import scala.collection.immutable.Map;
import scala.collection.immutable.Seq;
import scala.jdk.javaapi.CollectionConverters;

/**
 * Spark's readers of ORC and Avro with a number for each row, which they do not give. Rows are
 * counted within fixed stretches of the file, so that a number does not depend on how Spark splits
 * it. It is public only because Spark makes it by name.
 */
public final class SparkNumberedFormat implements FileFormat {
  /** The reader's option that holds the {@link Format}. */
  static final String FORMAT = "medallion.format";

  private static final long STRETCH_BYTES = 64L << 20;
  private static final int BITS_OF_COUNT = 40;

  @Override
  public Option<StructType> inferSchema(
      SparkSession spark, Map<String, String> options, Seq<FileStatus> files) {
    return Option.empty();
  }

  @Override
  public OutputWriterFactory prepareWrite(
      SparkSession spark, Job job, Map<String, String> options, StructType schema) {
    throw new UnsupportedOperationException("This format only reads.");
  }

  @Override
  public boolean isSplitable(SparkSession spark, Map<String, String> options, Path path) {
    return true;
  }

  @Override
  public Function1<PartitionedFile, Iterator<InternalRow>> buildReader(
      SparkSession spark,
      StructType all,
      StructType partitions,
      StructType needed,
      Seq<Filter> filters,
      Map<String, String> options,
      Configuration hadoop) {
    FileFormat inner =
        options.apply(FORMAT).equals(Format.ORC.toString())
            ? new OrcFileFormat()
            : new AvroFileFormat();
    java.util.Map<String, String> rowByRow = ScalaConverters.javaMap(options);
    rowByRow.put(FileFormat.OPTION_RETURNING_BATCH(), "false");
    boolean numbered = Schemas.has(needed, MetadataColumns.FILE_ROW);
    Function1<PartitionedFile, Iterator<InternalRow>> reader =
        inner.buildReaderWithPartitionValues(
            spark,
            withoutNumber(all),
            new StructType(),
            withoutNumber(needed),
            // Rows that a filter skips could not be counted.
            numbered ? ScalaConverters.seq(List.of()) : filters,
            ScalaConverters.map(rowByRow),
            hadoop);
    return new PartReader(reader, numbered);
  }

  @Override
  public String toString() {
    return "MedallionNumbered";
  }

  private static StructType withoutNumber(StructType schema) {
    return new StructType(
        Arrays.stream(schema.fields())
            .filter(field -> !field.name().equals(MetadataColumns.FILE_ROW))
            .toArray(StructField[]::new));
  }

  /** The number, where it is asked for, is the last column. */
  private record PartReader(
      Function1<PartitionedFile, Iterator<InternalRow>> inner, boolean numbered)
      implements Function1<PartitionedFile, Iterator<InternalRow>>, Serializable {
    @Override
    public Iterator<InternalRow> apply(PartitionedFile part) {
      if (!numbered) {
        return inner.apply(within(part, part.start(), part.length()));
      }
      java.util.Iterator<Long> stretches =
          LongStream.range(firstFrom(part.start()), firstFrom(part.start() + part.length()))
              .iterator();
      return CollectionConverters.asScala(
          Iterators.concat(Iterators.transform(stretches, stretch -> read(part, stretch))));
    }

    private java.util.Iterator<InternalRow> read(PartitionedFile part, long stretch) {
      InternalRow number = new GenericInternalRow(new Object[] {(stretch << BITS_OF_COUNT) - 1});
      JoinedRow joined = new JoinedRow();
      return Iterators.transform(
          CollectionConverters.asJava(
              inner.apply(within(part, stretch * STRETCH_BYTES, STRETCH_BYTES))),
          row -> {
            number.setLong(0, number.getLong(0) + 1);
            return joined.apply(row, number);
          });
    }

    private static long firstFrom(long offset) {
      return (offset + STRETCH_BYTES - 1) / STRETCH_BYTES;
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
}
