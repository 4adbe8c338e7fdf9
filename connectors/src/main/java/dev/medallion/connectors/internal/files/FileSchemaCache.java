package dev.medallion.connectors.internal.files;

import dev.medallion.connectors.internal.spark.FileSchema;
import dev.medallion.connectors.internal.spark.FileSchemaMerger;
import dev.medallion.connectors.internal.storage.DataFileFormat;
import dev.medallion.connectors.internal.storage.FileListing;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;

/** The schemas of Parquet, ORC or Avro files, each read once. */
final class FileSchemaCache {
  private static final int MOST_FILES = 100_000;

  private final SparkSession spark;
  private final DataFileFormat format;
  private final Configuration hadoop;
  private final Map<FileVersion, FileSchema> byFile = new ConcurrentHashMap<>();
  private final Map<FileSchema, FileSchema> distinct = new ConcurrentHashMap<>();

  FileSchemaCache(SparkSession spark, DataFileFormat format) {
    this.spark = spark;
    this.format = format;
    this.hadoop = SparkSessions.hadoop(spark);
  }

  FileSchema of(FileStatus file) {
    FileSchema schema = byFile.get(FileVersion.of(file));
    if (schema == null) {
      schema =
          distinct.computeIfAbsent(FileSchema.read(format, file, spark, hadoop), first -> first);
      if (byFile.size() >= MOST_FILES) {
        byFile.clear();
      }
      byFile.put(FileVersion.of(file), schema);
    }
    return schema;
  }

  /** Absent for a damaged file, which fails only when its rows are read. */
  Optional<FileSchema> ifReadable(FileStatus file) {
    try {
      return Optional.of(of(file));
    } catch (MedallionException e) {
      if (e.kind() != MedallionException.Kind.INVALID) {
        throw e;
      }
      return Optional.empty();
    }
  }

  /** The columns of all the files, without those that their folders give. */
  StructType merged(FileListing listing, List<FileStatus> files, StructType start) {
    List<Optional<FileSchema>> schemas = files.parallelStream().map(this::ifReadable).toList();
    StructType merged = start;
    for (int index = 0; index < files.size(); index++) {
      FileSchema own = schemas.get(index).orElse(null);
      try {
        merged =
            own == null
                ? merged
                : FileSchemaMerger.merge(
                    merged, columns(own, listing.partitionColumns(files.get(index))));
      } catch (IllegalArgumentException e) {
        throw new MedallionException(
            MedallionException.Kind.INVALID,
            Remedy.FILE_TYPES_CONFLICT.explain(
                "In "
                    + files.get(index).getPath()
                    + " the column "
                    + e.getMessage()
                    + ". No type holds both."),
            e);
      }
    }
    return merged;
  }

  /** The schema without the columns that the reader adds itself. */
  static StructType own(StructType schema, List<String> partitions) {
    return Schemas.filter(
        schema,
        name ->
            partitions.stream().noneMatch(name::equalsIgnoreCase)
                && !name.equals(MetadataColumns.FILE_PATH)
                && !name.equals(MetadataColumns.FILE_ROW));
  }

  private static StructType columns(FileSchema file, List<String> partitions) {
    StructType own = own(file.logical(), partitions);
    return file.logical().equals(file.physical())
        ? own
        : own.add(MetadataColumns.RAW_NANOS, DataTypes.StringType);
  }
}
