package dev.medallion.connectors.files;

import com.google.common.collect.AbstractIterator;
import dev.medallion.formats.internal.text.CsvFile;
import dev.medallion.formats.internal.text.CsvRow;
import dev.medallion.formats.internal.text.JsonFile;
import dev.medallion.formats.internal.text.RecordReader;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.Json;
import java.io.IOException;
import java.io.Serializable;
import java.io.UncheckedIOException;
import java.util.Collections;
import java.util.Iterator;
import java.util.function.Function;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.mapreduce.Job;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.execution.datasources.FileFormat;
import org.apache.spark.sql.execution.datasources.OutputWriterFactory;
import org.apache.spark.sql.execution.datasources.PartitionedFile;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.util.SerializableConfiguration;
import org.apache.spark.util.TaskCompletionListener;
import org.jspecify.annotations.Nullable;
import scala.Function1;
import scala.Option;
import scala.collection.immutable.Map;
import scala.collection.immutable.Seq;
import scala.jdk.javaapi.CollectionConverters;

/**
 * Puts Medallion's reader of CSV and JSON under Spark's file source, which lists, splits and
 * remembers the files. It is public only because Spark makes it by name.
 */
public final class SparkTextFormat implements FileFormat {
  /** The reader's option that holds the {@link TextPlan}. */
  static final String PLAN = "medallion.plan";

  @Override
  public Option<StructType> inferSchema(
      SparkSession spark, Map<String, String> options, Seq<FileStatus> files) {
    return Option.apply(plan(options).schema());
  }

  @Override
  public OutputWriterFactory prepareWrite(
      SparkSession spark, Job job, Map<String, String> options, StructType schema) {
    throw new UnsupportedOperationException("This format only reads.");
  }

  /** Only a file's content tells, so the reader of its first part reads all of one that is not. */
  @Override
  public boolean isSplitable(SparkSession spark, Map<String, String> options, Path path) {
    return !path.getName().endsWith(".gz") && plan(options).split();
  }

  @Override
  public Function1<PartitionedFile, scala.collection.Iterator<InternalRow>> buildReader(
      SparkSession spark,
      StructType all,
      StructType partitions,
      StructType needed,
      Seq<Filter> filters,
      Map<String, String> options,
      Configuration hadoop) {
    return new PartReader(
        plan(options),
        needed,
        JavaSparkContext.fromSparkContext(spark.sparkContext())
            .broadcast(new SerializableConfiguration(hadoop)));
  }

  @Override
  public String toString() {
    return "MedallionText";
  }

  private static TextPlan plan(Map<String, String> options) {
    return Json.read(options.apply(PLAN), TextPlan.class);
  }

  private record PartReader(
      TextPlan plan, StructType needed, Broadcast<SerializableConfiguration> hadoop)
      implements Function1<PartitionedFile, scala.collection.Iterator<InternalRow>>, Serializable {
    @Override
    public scala.collection.Iterator<InternalRow> apply(PartitionedFile part) {
      return CollectionConverters.asScala(
          Listing.holdsNoData(part.toPath().getName())
              ? Collections.<InternalRow>emptyIterator()
              : read(part));
    }

    private Iterator<InternalRow> read(PartitionedFile part) {
      TextFile file = TextPlan.open(part.toPath(), hadoop.value().value(), plan.options());
      long end =
          part.start() + part.length() < part.fileSize()
              ? part.start() + part.length()
              : Long.MAX_VALUE;
      if (plan.format() == Format.JSON) {
        JsonFile json = file.json();
        return part.start() > 0 && !json.isSplittable()
            ? Collections.emptyIterator()
            : rows(
                part,
                json.records(part.start(), json.isSplittable() ? end : Long.MAX_VALUE),
                TextColumns.ofJson(needed));
      }
      CsvFile csv = file.csv(plan.columns());
      TextColumns<CsvRow> columns = TextColumns.ofCsv(needed, plan, csv, file.name());
      return part.start() > 0 && !csv.isSplittable()
          ? Collections.emptyIterator()
          : rows(part, csv.rows(part.start(), csv.isSplittable() ? end : Long.MAX_VALUE), columns);
    }

    private <T> Iterator<InternalRow> rows(
        PartitionedFile part, RecordReader<T> records, Function<T, InternalRow> toRow) {
      // A file in one part is read to its end, wherever that has come to be since the listing.
      long size = part.length() == part.fileSize() ? sizeNow(part) : part.fileSize();
      TaskContext.get().addTaskCompletionListener((TaskCompletionListener) task -> records.close());
      return new AbstractIterator<>() {
        @Override
        protected @Nullable InternalRow computeNext() {
          if (records.hasNext()) {
            return toRow.apply(records.next());
          }
          records.close();
          requireSize(part, size);
          return endOfData();
        }
      };
    }

    /** A file is read once, so the rest of one that is still growing would be lost. */
    private void requireSize(PartitionedFile part, long size) {
      if (sizeNow(part) != size) {
        throw new MedallionException(
            MedallionException.Kind.TRANSIENT,
            part.toPath()
                + " changed while it was read. Write a file under a name that ends in .tmp, and rename it when it is whole.",
            null);
      }
    }

    private long sizeNow(PartitionedFile part) {
      Path path = part.toPath();
      try {
        // An object appears whole.
        return "s3a".equals(path.toUri().getScheme())
            ? part.fileSize()
            : path.getFileSystem(hadoop.value().value()).getFileStatus(path).getLen();
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }
}
