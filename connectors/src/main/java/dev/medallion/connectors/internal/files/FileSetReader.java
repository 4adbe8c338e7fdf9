package dev.medallion.connectors.internal.files;

import dev.medallion.connectors.internal.spark.FileSchema;
import dev.medallion.connectors.internal.spark.RecordFileFormat;
import dev.medallion.connectors.internal.spark.TextScanSpec;
import dev.medallion.connectors.internal.storage.DataFileFormat;
import dev.medallion.connectors.internal.storage.FileListing;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.framework.internal.storage.StoragePath;
import dev.medallion.internal.Json;
import dev.medallion.internal.Schemas;
import java.net.URI;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.DataFrameReader;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;

/** Reads chosen files of a source as rows of one schema, with one scan for each kind of file. */
public final class FileSetReader {
  /** Files that one scan can read. */
  private record Group(List<String> partitions, Optional<FileSchema> schema) {}

  /** A larger CSV or JSON file is not opened to see whether it holds only a header. */
  private static final long LARGEST_EMPTY_TEXT = 16 << 10;

  private final SparkSession spark;
  private final FileScanSpec spec;
  private final StructType schema;
  private final FileSchemaCache schemas;
  private final Configuration hadoop;

  public FileSetReader(SparkSession spark, FileScanSpec spec) {
    this(spark, spec, new FileSchemaCache(spark, spec.format()));
  }

  FileSetReader(SparkSession spark, FileScanSpec spec, FileSchemaCache schemas) {
    this.spark = spark;
    this.spec = spec;
    this.schema = spec.schema();
    this.schemas = schemas;
    this.hadoop = SparkSessions.hadoop(spark);
  }

  /** What the location holds. In the folder of a Spark file sink, only committed files count. */
  public static FileListing list(SparkSession spark, String location, Configuration hadoop) {
    FileListing listing = FileListing.of(location, hadoop);
    if (listing.kind() != FileListing.Kind.FOLDER
        || !new StoragePath(listing.path(), hadoop).resolve("_spark_metadata").exists()) {
      return listing;
    }
    // That log holds absolute paths, and names that are unique.
    Set<String> committed =
        Arrays.stream(spark.read().format("text").load(listing.path().toString()).inputFiles())
            .map(uri -> new org.apache.hadoop.fs.Path(URI.create(uri)).getName())
            .collect(Collectors.toSet());
    return new FileListing(
        listing.path(),
        listing.kind(),
        listing.files().stream()
            .filter(file -> committed.contains(file.getPath().getName()))
            .toList());
  }

  public Dataset<Row> read(FileListing listing, List<FileStatus> files) {
    Map<Group, List<FileStatus>> groups =
        files.stream()
            .filter(file -> file.getLen() > 0)
            .collect(
                Collectors.groupingBy(
                    file ->
                        new Group(
                            listing.partitionColumns(file),
                            spec.format().isText() ? Optional.empty() : schemas.ifReadable(file)),
                    LinkedHashMap::new,
                    Collectors.toList()));
    return groups.entrySet().stream()
        .map(group -> scan(listing, group.getKey(), group.getValue()))
        .reduce(Dataset::union)
        .orElseGet(() -> Schemas.empty(spark, schema));
  }

  /**
   * Whether the file has no rows to read. It throws for a Parquet, ORC or Avro file that is
   * damaged.
   */
  public boolean holdsNothing(FileStatus file) {
    TextScanSpec text = spec.text();
    if (file.getLen() == 0) {
      return true;
    }
    return text == null
        ? !schemas.of(file).hasRows()
        : file.getLen() <= LARGEST_EMPTY_TEXT && text.holdsNothing(file.getPath(), hadoop);
  }

  /** Whether the schema has every column of the files, in a type that holds its values. */
  public boolean covers(FileListing listing, List<FileStatus> files) {
    if (!files.stream()
        .flatMap(file -> listing.partitionColumns(file).stream())
        .allMatch(name -> Schemas.has(schema, name))) {
      return false;
    }
    try {
      return spec.format().isText() || schemas.merged(listing, files, schema).equals(schema);
    } catch (MedallionException conflict) {
      return false;
    }
  }

  private Dataset<Row> scan(FileListing listing, Group group, List<FileStatus> files) {
    DataFrameReader reader =
        spark
            .read()
            .option("__globPaths__", false)
            .option(RecordFileFormat.FORMAT, spec.format().toString());
    if (group.partitions().isEmpty()) {
      reader.option("recursiveFileLookup", true);
    } else {
      reader.option("basePath", listing.path().toString());
    }
    boolean parquet = spec.format() == DataFileFormat.PARQUET;
    Optional<TextScanSpec> text =
        Optional.ofNullable(spec.text()).map(all -> all.without(group.partitions()));
    text.ifPresent(own -> reader.option(RecordFileFormat.TEXT_SPEC, Json.write(own)));
    StructType stored =
        FileSchemaCache.own(
            text.map(TextScanSpec::schema)
                .or(() -> group.schema().map(FileSchema::physical))
                .orElse(schema),
            group.partitions());
    StructType scanned =
        FileScan.withText(
            parquet ? stored : stored.add(MetadataColumns.FILE_ROW, DataTypes.LongType),
            group.partitions());
    Dataset<Row> rows =
        reader
            .format(parquet ? "parquet" : RecordFileFormat.class.getName())
            .schema(scanned)
            .load(files.stream().map(file -> file.getPath().toString()).toArray(String[]::new));
    Column metadata = rows.metadataColumn("_metadata");
    Dataset<Row> placed =
        rows.withColumns(
            Map.of(
                MetadataColumns.FILE_PATH,
                metadata.getField("file_path"),
                MetadataColumns.FILE_ROW,
                parquet
                    ? metadata.getField("row_index")
                    : Schemas.column(MetadataColumns.FILE_ROW)));
    return group
        .schema()
        .map(file -> NanosecondTimestamps.convert(placed, file))
        .orElse(placed)
        .to(schema);
  }
}
