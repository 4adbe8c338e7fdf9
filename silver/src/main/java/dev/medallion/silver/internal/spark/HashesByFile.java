package dev.medallion.silver.internal.spark;

import dev.medallion.framework.internal.spark.InternalRows;
import java.util.AbstractMap;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.unsafe.types.UTF8String;

/** Collects the hashes of a table's keys, for each of its files. */
public final class HashesByFile {
  private HashesByFile() {}

  /** A file that several tasks read has several entries. */
  public static List<Map.Entry<String, long[]>> collect(Dataset<Row> files, Column hash) {
    return InternalRows.of(
            files.select(files.metadataColumn("_metadata").getField("file_name"), hash))
        .mapPartitions(HashesByFile::byName)
        .collect();
  }

  private static Iterator<Map.Entry<String, long[]>> byName(Iterator<InternalRow> rows) {
    Map<UTF8String, LongStream.Builder> runs = new HashMap<>();
    UTF8String name = null;
    LongStream.Builder run = LongStream.builder();
    while (rows.hasNext()) {
      InternalRow row = rows.next();
      if (!row.getUTF8String(0).equals(name)) {
        name = row.getUTF8String(0).copy();
        run = runs.computeIfAbsent(name, key -> LongStream.builder());
      }
      run.add(row.getLong(1));
    }
    return runs.entrySet().stream()
        .<Map.Entry<String, long[]>>map(
            each ->
                new AbstractMap.SimpleEntry<>(
                    each.getKey().toString(), each.getValue().build().toArray()))
        .iterator();
  }
}
