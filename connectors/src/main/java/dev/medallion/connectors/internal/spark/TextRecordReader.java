package dev.medallion.connectors.internal.spark;

import com.google.common.collect.AbstractIterator;
import dev.medallion.connectors.internal.storage.DataFileFormat;
import dev.medallion.formats.internal.text.CsvFile;
import dev.medallion.formats.internal.text.CsvRow;
import dev.medallion.formats.internal.text.JsonFile;
import dev.medallion.formats.internal.text.RecordReader;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.framework.MedallionException;
import java.io.IOException;
import java.io.Serializable;
import java.io.UncheckedIOException;
import java.util.Collections;
import java.util.Iterator;
import java.util.function.Function;
import org.apache.hadoop.fs.Path;
import org.apache.spark.TaskContext;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.execution.datasources.PartitionedFile;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.util.SerializableConfiguration;
import org.apache.spark.util.TaskCompletionListener;
import org.jspecify.annotations.Nullable;
import scala.Function1;
import scala.jdk.javaapi.CollectionConverters;

/** Reads one split of a CSV or JSON file. */
public record TextRecordReader(
    TextScanSpec spec, StructType needed, Broadcast<SerializableConfiguration> hadoop)
    implements Function1<PartitionedFile, scala.collection.Iterator<InternalRow>>, Serializable {
  @Override
  public scala.collection.Iterator<InternalRow> apply(PartitionedFile part) {
    return CollectionConverters.asScala(read(part));
  }

  private Iterator<InternalRow> read(PartitionedFile part) {
    TextFile file = TextScanSpec.open(part.toPath(), hadoop.value().value(), spec.options());
    long end =
        part.start() + part.length() < part.fileSize()
            ? part.start() + part.length()
            : Long.MAX_VALUE;
    if (spec.format() == DataFileFormat.JSON) {
      JsonFile json = file.json();
      return part.start() > 0 && !json.isSplittable()
          ? Collections.emptyIterator()
          : rows(
              part,
              json.records(part.start(), json.isSplittable() ? end : Long.MAX_VALUE),
              TextRowConverter.ofJson(needed));
    }
    CsvFile csv = file.csv(spec.columns());
    TextRowConverter<CsvRow> columns = TextRowConverter.ofCsv(needed, spec, csv, file.name());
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
