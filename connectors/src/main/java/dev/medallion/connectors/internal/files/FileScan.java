package dev.medallion.connectors.internal.files;

import dev.medallion.connectors.internal.spark.TextScanSpec;
import dev.medallion.connectors.internal.storage.DataFileFormat;
import dev.medallion.connectors.internal.storage.FileListing;
import dev.medallion.formats.internal.text.ColumnNames;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextOptions;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.spark.SparkSessions;
import dev.medallion.internal.Schemas;
import java.util.List;
import java.util.Optional;
import org.apache.hadoop.fs.FileStatus;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;

/**
 * The files of one source as Spark reads them: nothing typed yet, and every row with its position.
 */
public final class FileScan {
  public static final Option<List<String>> OPTIONAL_COLUMNS =
      Option.texts("optional-columns")
          .orElse(List.of())
          .describedAs(
              "Columns that a file may lack, and that are then null. A file that lacks another stops the job.");
  public static final Option<FileScanSpec.OnChange> ON_CHANGE =
      Option.choice("on-change", FileScanSpec.OnChange.class)
          .orElse(FileScanSpec.OnChange.REPORT)
          .describedAs(
              "What a stream does with a file that has changed since it was read. `reread` reads all of it again, and keeps the earlier rows.");
  private static final Option<Boolean> SPLIT =
      Option.flag("split")
          .orElse(true)
          .describedAs(
              "Whether a large CSV or JSON file is read in parts, in parallel, where its form allows.");
  private static final Option<Long> MAX_FILES =
      Option.whole("max-files-per-trigger", 1, Integer.MAX_VALUE)
          .orElse(1000L)
          .describedAs("Most new files that a stream reads in one batch.");

  public static final List<Option<?>> OPTIONS =
      List.of(OPTIONAL_COLUMNS, MAX_FILES, ON_CHANGE, SPLIT);

  private final SparkSession spark;
  private final FileListing listing;
  private final List<String> partitions;
  private final FileSchemaCache schemas;
  private final FileScanSpec spec;

  public FileScan(
      Settings settings,
      SparkSession spark,
      FileListing listing,
      DataFileFormat format,
      Optional<StructType> declared) {
    this.spark = spark;
    this.listing = listing;
    this.partitions = listing.partitionColumns();
    this.schemas = new FileSchemaCache(spark, format);
    TextScanSpec text = format.isText() ? textSpec(settings, format, declared) : null;
    StructType own = text == null ? typedColumns(declared) : text.schema();
    StructType schema =
        withPartitions(FileSchemaCache.own(own, partitions))
            .add(MetadataColumns.FILE_PATH, DataTypes.StringType)
            .add(MetadataColumns.FILE_ROW, DataTypes.LongType);
    this.spec =
        new FileScanSpec(
            listing.path().toString(),
            format,
            text,
            schema.json(),
            settings.get(MAX_FILES),
            settings.get(ON_CHANGE));
  }

  public FileScanSpec spec() {
    return spec;
  }

  public DataFileFormat format() {
    return spec.format();
  }

  /** The columns that the names of folders give, as text. */
  List<String> partitions() {
    return partitions;
  }

  /** The columns of each row, in a batch or a stream. */
  StructType schema() {
    return spec.schema();
  }

  /**
   * The columns that bronze keeps. Beside JSON's bytes, silver would take a partition for the
   * record.
   */
  public StructType rawSchema() {
    return Schemas.filter(schema(), name -> format() != DataFileFormat.JSON || !isPartition(name));
  }

  public Dataset<Row> batch() {
    if (listing.kind() == FileListing.Kind.GLOB && listing.files().isEmpty()) {
      throw new MedallionException("No file matches " + listing.path() + ".");
    }
    return new FileSetReader(spark, spec, schemas).read(listing, listing.files());
  }

  StructType withPartitions(StructType schema) {
    return withText(schema, partitions);
  }

  /** Partitions are text, since Spark would infer their types and make 7 of 007. */
  static StructType withText(StructType schema, List<String> partitions) {
    StructType all = schema;
    for (String partition : partitions) {
      all = all.add(partition, DataTypes.StringType);
    }
    return all;
  }

  boolean isPartition(String name) {
    return partitions.stream().anyMatch(name::equalsIgnoreCase);
  }

  MedallionException unknownColumns() {
    return new MedallionException(
        listing.path() + " holds nothing to take the columns from. State them in schema.");
  }

  private TextScanSpec textSpec(
      Settings settings, DataFileFormat format, Optional<StructType> declared) {
    TextOptions text = TextOptions.of(settings);
    List<String> names =
        format == DataFileFormat.JSON
            ? List.of()
            : declared.map(Schemas::names).orElseGet(() -> firstHeader(text));
    TextScanSpec found =
        new TextScanSpec(format, text, names, settings.get(OPTIONAL_COLUMNS), settings.get(SPLIT));
    if (format == DataFileFormat.CSV && listing.kind() == FileListing.Kind.FILE) {
      TextFile only = open(listing.files().get(0), text);
      found.locate(only.csv(found.columns()), only.name());
    }
    return found;
  }

  private List<String> firstHeader(TextOptions text) {
    return listing.files().stream()
        .map(file -> open(file, text).csv(List.of()).columns())
        .filter(columns -> !columns.isEmpty())
        .findFirst()
        .map(columns -> ColumnNames.distinct(columns, TextScanSpec.RESERVED))
        .orElseThrow(this::unknownColumns);
  }

  private TextFile open(FileStatus file, TextOptions text) {
    return TextScanSpec.open(file.getPath(), SparkSessions.hadoop(spark), text);
  }

  private StructType typedColumns(Optional<StructType> declared) {
    StructType found = schemas.merged(listing, listing.files(), new StructType());
    if (!found.isEmpty()) {
      return found;
    }
    // Where no file can be read, the first says why.
    listing.files().stream().filter(file -> file.getLen() > 0).findFirst().ifPresent(schemas::of);
    return declared.orElseThrow(this::unknownColumns).asNullable();
  }
}
