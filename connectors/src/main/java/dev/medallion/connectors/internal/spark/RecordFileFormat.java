package dev.medallion.connectors.internal.spark;

import dev.medallion.connectors.internal.storage.DataFileFormat;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.spark.ScalaConverters;
import dev.medallion.internal.Json;
import dev.medallion.internal.Schemas;
import java.util.List;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.mapreduce.Job;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.avro.AvroFileFormat;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.execution.datasources.FileFormat;
import org.apache.spark.sql.execution.datasources.OutputWriterFactory;
import org.apache.spark.sql.execution.datasources.PartitionedFile;
import org.apache.spark.sql.execution.datasources.orc.OrcFileFormat;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.util.SerializableConfiguration;
import scala.Function1;
import scala.Option;
import scala.collection.Iterator;
import scala.collection.immutable.Map;
import scala.collection.immutable.Seq;

/**
 * Puts readers that give each record its position under Spark's file source, which lists, splits
 * and tracks the files.
 */
public final class RecordFileFormat implements FileFormat {
  /** The reader's option that holds the {@link DataFileFormat}. */
  public static final String FORMAT = "medallion.format";

  /** The reader's option that holds the {@link TextScanSpec} of CSV and JSON. */
  public static final String TEXT_SPEC = "medallion.text";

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

  /** Only its content shows that a text file cannot be split; its first split then reads it all. */
  @Override
  public boolean isSplitable(SparkSession spark, Map<String, String> options, Path path) {
    return !options.contains(TEXT_SPEC)
        || (!path.getName().endsWith(".gz") && textSpec(options).split());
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
    if (options.contains(TEXT_SPEC)) {
      return new TextRecordReader(
          textSpec(options),
          needed,
          JavaSparkContext.fromSparkContext(spark.sparkContext())
              .broadcast(new SerializableConfiguration(hadoop)));
    }
    FileFormat inner =
        options.apply(FORMAT).equals(DataFileFormat.ORC.toString())
            ? new OrcFileFormat()
            : new AvroFileFormat();
    java.util.Map<String, String> rowByRow = ScalaConverters.javaMap(options);
    rowByRow.put(FileFormat.OPTION_RETURNING_BATCH(), "false");
    boolean numbered = Schemas.has(needed, MetadataColumns.FILE_ROW);
    return new RowNumberReader(
        inner.buildReaderWithPartitionValues(
            spark,
            withoutNumber(all),
            new StructType(),
            withoutNumber(needed),
            // Rows that a filter skips could not be counted.
            numbered ? ScalaConverters.seq(List.of()) : filters,
            ScalaConverters.map(rowByRow),
            hadoop),
        numbered);
  }

  @Override
  public String toString() {
    return "MedallionRecords";
  }

  private static TextScanSpec textSpec(Map<String, String> options) {
    return Json.read(options.apply(TEXT_SPEC), TextScanSpec.class);
  }

  private static StructType withoutNumber(StructType schema) {
    return Schemas.filter(schema, name -> !name.equals(MetadataColumns.FILE_ROW));
  }
}
