package dev.medallion.framework.internal.delta;

import dev.medallion.framework.internal.ChangeFeed;
import dev.medallion.framework.internal.spark.InternalRows;
import dev.medallion.framework.internal.spark.parquet.ParquetFile;
import java.io.IOException;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.function.Function;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.function.FlatMapFunction;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.UnsafeRow;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * Writes one partition of rows as a table's files.
 *
 * @param schema the table's columns; rows for a table with a change feed may end in {@link
 *     ChangeFeed#TYPE}
 * @param hadoop the settings themselves, which travel far faster than a {@link Configuration}
 */
record ParquetWriteTask(
    String folder,
    StructType schema,
    Set<String> indexed,
    long mostRows,
    Map<String, String> hadoop)
    implements FlatMapFunction<Iterator<InternalRow>, ParquetWriteTask.Result> {
  /** A finished file, by its path within the table. One of the change feed has no statistics. */
  record Result(String path, long size, long time, @Nullable String statistics)
      implements Serializable {}

  @Override
  public Iterator<Result> call(Iterator<InternalRow> rows) throws IOException {
    int last = schema.size() - 1;
    boolean feeds = schema.fields()[last].name().equals(ChangeFeed.TYPE);
    List<Result> results = new ArrayList<>();
    Function<InternalRow, UnsafeRow> unsafe = InternalRows.unsafe(schema);
    try (Series data =
            new Series(
                "part",
                feeds ? new StructType(Arrays.copyOf(schema.fields(), last)) : schema,
                results);
        Series changes = new Series("_change_data/cdc", schema, results)) {
      while (rows.hasNext()) {
        UnsafeRow row = unsafe.apply(rows.next());
        (feeds && !row.isNullAt(last) ? changes : data).write(row);
      }
      data.finish();
      changes.finish();
    }
    return results.iterator();
  }

  /**
   * Files of one kind. A name is never used twice, so a failed attempt leaves only something to
   * vacuum.
   */
  private final class Series implements AutoCloseable {
    private final String prefix;
    private final StructType columns;
    private final List<Result> results;
    private @Nullable ParquetFile file;
    private String name = "";

    Series(String prefix, StructType columns, List<Result> results) {
      this.prefix = prefix;
      this.columns = columns;
      this.results = results;
    }

    void write(UnsafeRow row) throws IOException {
      ParquetFile open = file == null ? open() : file;
      open.write(row);
      if (open.rows() == mostRows) {
        finish();
      }
    }

    void finish() throws IOException {
      ParquetFile open = file;
      if (open != null) {
        long size = open.finish();
        results.add(
            new Result(
                name,
                size,
                System.currentTimeMillis(),
                prefix.equals("part") ? FileStatistics.of(open, columns, indexed) : null));
        file = null;
      }
    }

    @Override
    public void close() throws IOException {
      if (file != null) {
        file.close();
      }
    }

    private ParquetFile open() throws IOException {
      Configuration configuration = new Configuration(false);
      hadoop.forEach(configuration::set);
      name =
          String.format(
              Locale.ROOT,
              "%s-%05d-%s.c000.snappy.parquet",
              prefix,
              TaskContext.getPartitionId(),
              UUID.randomUUID());
      file = new ParquetFile(new Path(folder, name), columns, configuration);
      return file;
    }
  }
}
