package dev.medallion.connectors.internal.files;

import static org.apache.spark.sql.functions.assert_true;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.not;

import dev.medallion.connectors.internal.spark.RecordFileFormat;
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
import dev.medallion.internal.Json;
import dev.medallion.internal.Schemas;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.hadoop.fs.FileStatus;
import org.apache.spark.sql.Column;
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
  public static final Option<Boolean> SPLIT =
      Option.flag("split")
          .orElse(true)
          .describedAs(
              "Whether a large CSV or JSON file is read in parts, in parallel, where its form allows.");
  public static final Option<Long> MAX_FILES =
      Option.whole("max-files-per-trigger", 1, Integer.MAX_VALUE)
          .orElse(1000L)
          .describedAs("Most new files that a stream reads in one batch.");

  private final Settings settings;
  private final SparkSession spark;
  private final FileListing listing;
  private final DataFileFormat format;
  private final List<String> partitions;
  private final Optional<StructType> declared;
  private final Map<String, String> options = new HashMap<>();
  private final StructType stored;

  public FileScan(
      Settings settings,
      SparkSession spark,
      FileListing listing,
      DataFileFormat format,
      Optional<StructType> declared) {
    this.settings = settings;
    this.spark = spark;
    this.listing = listing;
    this.format = format;
    this.declared = declared;
    this.partitions = listing.partitionColumns();
    // Spark skips the files in folders that are not partitions, unless it is told this.
    options.put("recursiveFileLookup", String.valueOf(partitions.isEmpty()));
    options.put(RecordFileFormat.FORMAT, format.toString());
    this.stored = format.isText() ? textColumns() : typedColumns();
  }

  public DataFileFormat format() {
    return format;
  }

  /** The columns that the names of folders give, as text. */
  List<String> partitions() {
    return partitions;
  }

  /** The columns of {@link #batch} and {@link #stream}. */
  StructType schema() {
    return Schemas.filter(withPartitions(stored), name -> !name.equals(MetadataColumns.FILE_ROW))
        .add(MetadataColumns.FILE_PATH, DataTypes.StringType)
        .add(MetadataColumns.FILE_ROW, DataTypes.LongType);
  }

  /**
   * The columns that bronze keeps. Beside JSON's bytes, silver would take a partition for the
   * record.
   */
  public StructType rawSchema() {
    return Schemas.filter(schema(), name -> format != DataFileFormat.JSON || !isPartition(name));
  }

  public Dataset<Row> batch() {
    if (listing.kind() == FileListing.Kind.GLOB && listing.files().isEmpty()) {
      throw new MedallionException("No file matches " + listing.path() + ".");
    }
    return listing.files().isEmpty()
        ? Schemas.empty(spark, schema())
        : withPosition(
            spark
                .read()
                .format(provider())
                .options(options)
                .schema(withPartitions(stored))
                .load(listing.pattern()));
  }

  public Dataset<Row> stream() {
    Dataset<Row> rows =
        spark
            .readStream()
            .format(provider())
            .options(options)
            .option("maxFilesPerTrigger", settings.get(MAX_FILES))
            // By default Spark never reads a file that is a week older than the newest.
            .option("maxFileAge", "100000d")
            .schema(withPartitions(stored))
            .load(listing.streamPattern());
    return withPosition(
        listing.files().isEmpty() && format != DataFileFormat.CSV
            ? refusingPartitions(rows)
            : rows);
  }

  /** Partitions are found at the start. The columns of those that come later would be null. */
  private Dataset<Row> refusingPartitions(Dataset<Row> rows) {
    List<String> names = declared.map(Schemas::names).orElse(List.of());
    if (names.isEmpty() || listing.kind() != FileListing.Kind.FOLDER) {
      return rows;
    }
    String partition =
        "(?i)"
            + Pattern.quote(listing.path().toUri().getRawPath())
            + "/(.*/)?("
            + names.stream().map(Pattern::quote).collect(Collectors.joining("|"))
            + ")=[^/]*/";
    String message =
        listing.path()
            + " was empty at the start, and now has partitions. Start the job again to read them.";
    return rows.where(
        assert_true(not(col("_metadata.file_path").rlike(partition)), lit(message)).isNull());
  }

  private Dataset<Row> withPosition(Dataset<Row> rows) {
    return rows.select(
        Schemas.names(schema()).stream()
            .map(
                name -> {
                  if (name.equals(MetadataColumns.FILE_PATH)) {
                    return rows.metadataColumn("_metadata").getField("file_path").as(name);
                  }
                  return name.equals(MetadataColumns.FILE_ROW) && format == DataFileFormat.PARQUET
                      ? rows.metadataColumn("_metadata").getField("row_index").as(name)
                      : Schemas.column(name);
                })
            .toArray(Column[]::new));
  }

  private String provider() {
    return format == DataFileFormat.PARQUET ? "parquet" : RecordFileFormat.class.getName();
  }

  /** Spark would infer their types, and make 7 of 007. */
  StructType withPartitions(StructType schema) {
    StructType all = schema;
    for (String partition : partitions) {
      all = all.add(partition, DataTypes.StringType);
    }
    return all;
  }

  boolean isPartition(String name) {
    return partitions.stream().anyMatch(name::equalsIgnoreCase);
  }

  private StructType textColumns() {
    TextOptions text = TextOptions.of(settings);
    List<String> names =
        format == DataFileFormat.JSON
            ? List.of()
            : declared.map(Schemas::names).orElseGet(() -> firstHeader(text));
    TextScanSpec spec =
        new TextScanSpec(
            format,
            text,
            names.stream().filter(name -> !isPartition(name)).toList(),
            settings.get(OPTIONAL_COLUMNS),
            settings.get(SPLIT));
    options.put(RecordFileFormat.TEXT_SPEC, Json.write(spec));
    if (format == DataFileFormat.CSV && listing.kind() == FileListing.Kind.FILE) {
      TextFile only = open(listing.files().get(0), text);
      spec.locate(only.csv(spec.columns()), only.name());
    }
    return spec.schema();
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

  private StructType typedColumns() {
    StructType found =
        listing.files().isEmpty()
            ? declared.orElseThrow(this::unknownColumns)
            : spark
                .read()
                .format(format.toString())
                .option("mergeSchema", true)
                .option("recursiveFileLookup", true)
                .load(listing.pattern())
                .schema();
    StructType schema =
        Schemas.filter(
            found.asNullable(),
            name ->
                !isPartition(name)
                    && !name.equals(MetadataColumns.FILE_PATH)
                    && !name.equals(MetadataColumns.FILE_ROW));
    return format == DataFileFormat.PARQUET
        ? schema
        : schema.add(MetadataColumns.FILE_ROW, DataTypes.LongType);
  }

  MedallionException unknownColumns() {
    return new MedallionException(
        listing.path() + " holds nothing to take the columns from. State them in schema.");
  }
}
