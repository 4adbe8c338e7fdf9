package dev.medallion.connectors.internal.files;

import dev.medallion.connectors.internal.spark.TextScanSpec;
import dev.medallion.connectors.internal.storage.DataFileFormat;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * All that is needed to read a source's files. Spark hands it to the streaming source as JSON.
 *
 * @param text how CSV or JSON is read; null for the other formats
 * @param schemaJson the columns of each row, those of partitions and the position among them
 */
public record FileScanSpec(
    String location,
    DataFileFormat format,
    @Nullable TextScanSpec text,
    String schemaJson,
    long maxFiles,
    OnChange onChange) {
  /** What a stream does with a file that differs from the one that it read under that name. */
  public enum OnChange {
    REPORT,
    REREAD,
    IGNORE
  }

  public StructType schema() {
    return (StructType) DataType.fromJson(schemaJson);
  }

  /** The same for counting rows, which needs no column to be there. */
  FileScanSpec withOptionalColumns() {
    return text == null
        ? this
        : new FileScanSpec(
            location,
            format,
            new TextScanSpec(format, text.options(), text.columns(), text.columns(), text.split()),
            schemaJson,
            maxFiles,
            onChange);
  }
}
