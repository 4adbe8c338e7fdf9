package dev.medallion.connectors.internal.files;

import static org.apache.spark.sql.functions.array_join;
import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.concat_ws;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.map_keys;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.when;

import com.google.common.collect.ObjectArrays;
import dev.medallion.connectors.internal.spark.TextScanSpec;
import dev.medallion.connectors.internal.storage.DataFileFormat;
import dev.medallion.formats.internal.PayloadDecoder;
import dev.medallion.formats.internal.RecordFormat;
import dev.medallion.formats.internal.text.ColumnNames;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.framework.internal.source.UnknownFieldNames;
import dev.medallion.internal.Schemas;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/**
 * Gives scanned rows the source's columns and types. A row that does not fit says why in {@code
 * _malformed}.
 */
public final class FileRowDecoder {
  /** What a source adds to the user's columns. */
  static final StructType ADDED =
      new StructType()
          .add(MetadataColumns.MALFORMED, DataTypes.StringType)
          .add(MetadataColumns.FILE_PATH, DataTypes.StringType)
          .add(MetadataColumns.FILE_ROW, DataTypes.LongType)
          .add(MetadataColumns.PAYLOAD, DataTypes.BinaryType);

  private static final String PARTITION_PREFIX = "_partition_";

  private final Settings settings;
  private final RunContext context;
  private final FileScan scan;
  private final StructType columns;

  public FileRowDecoder(Settings settings, RunContext context, FileScan scan) {
    this.settings = settings;
    this.context = context;
    this.scan = scan;
    this.columns =
        settings
            .find(PayloadDecoder.SCHEMA)
            .orElseGet(() -> scan.format() == DataFileFormat.JSON ? inferred() : ownColumns(scan));
  }

  /** The columns that the files themselves have. */
  public static StructType ownColumns(FileScan scan) {
    List<String> added = scan.format().isText() ? TextScanSpec.RESERVED : Schemas.names(ADDED);
    return Schemas.filter(
        scan.schema(), name -> !added.contains(name) && !name.equals(MetadataColumns.RAW_NANOS));
  }

  /** The scanned rows as bronze keeps them. */
  public static Dataset<Row> raw(Dataset<Row> scanned, FileScan scan, Settings settings) {
    Dataset<Row> rows = scanned.select(Schemas.columns(Schemas.names(scan.rawSchema())));
    // A source that cuts digits leaves silver nothing to reject.
    return Schemas.has(rows.schema(), MetadataColumns.RAW_NANOS)
        ? rows.withColumn(
            MetadataColumns.RAW_NANOS,
            when(
                ParseOptions.lostNanoseconds(rows.schema(), settings).isNotNull(),
                col(MetadataColumns.RAW_NANOS)))
        : rows;
  }

  public static StructType withAdded(StructType columns) {
    return new StructType(ObjectArrays.concat(columns.fields(), ADDED.fields(), StructField.class));
  }

  public Dataset<Row> apply(Dataset<Row> scanned) {
    Dataset<Row> rows =
        Schemas.has(scanned.schema(), MetadataColumns.MALFORMED)
            ? scanned
            : scanned.withColumn(
                MetadataColumns.MALFORMED,
                ParseOptions.lostNanoseconds(scanned.schema(), settings));
    Column raw =
        scan.format().isText()
            ? col(MetadataColumns.RAW_VALUE)
            : lit(null).cast(DataTypes.BinaryType);
    rows =
        rows.withColumn(
            MetadataColumns.PAYLOAD,
            struct(
                raw.as("raw"),
                struct(Schemas.columns(Schemas.names(ownColumns(scan)))).as("cells")));
    rows = scan.format() == DataFileFormat.JSON ? parsed(rows) : matched(rows);
    StructType found = rows.schema();
    // Rows that are left alone keep their filters, which can then skip files and parts of files.
    boolean typed =
        Arrays.stream(columns.fields())
            .allMatch(
                field ->
                    Schemas.field(found, field.name())
                        .orElseThrow()
                        .dataType()
                        .sameType(field.dataType()));
    Column read = col(MetadataColumns.PAYLOAD);
    Column payload =
        coalesce(
            read.getField("raw"), Schemas.json(read.getField("cells")).cast(DataTypes.BinaryType));
    return (typed ? rows : decoded(rows, columns))
        .withColumn(
            MetadataColumns.PAYLOAD, when(col(MetadataColumns.MALFORMED).isNotNull(), payload))
        .select(
            Schemas.columns(
                Stream.concat(
                        Schemas.names(withAdded(columns)).stream(),
                        Stream.of(UnknownFieldNames.COLUMN)
                            .filter(name -> Schemas.has(found, name)))
                    .toList()));
  }

  /** The files' columns under the schema's names. */
  private Dataset<Row> matched(Dataset<Row> rows) {
    List<String> own = Schemas.names(ownColumns(scan));
    int[] places = ColumnNames.match(Schemas.names(columns), own);
    List<Column> chosen = new ArrayList<>(List.of(Schemas.columns(Schemas.names(ADDED))));
    for (int index = 0; index < places.length; index++) {
      StructField field = columns.fields()[index];
      if (places[index] < 0
          && settings.get(FileScan.OPTIONAL_COLUMNS).stream()
              .noneMatch(field.name()::equalsIgnoreCase)) {
        throw settings.invalid(
            PayloadDecoder.SCHEMA,
            "in the files "
                + Schemas.noColumn(field.name(), scan.schema())
                + Remedy.FILE_LACKS_COLUMN.explain(""));
      }
      chosen.add(
          (places[index] < 0
                  ? lit(null).cast(field.dataType())
                  : Schemas.column(own.get(places[index])))
              .as(field.name()));
    }
    if (scan.format() == DataFileFormat.CSV) {
      chosen.add(col(TextScanSpec.DECIMAL_MARK));
      if (UnknownFieldNames.areRequested(context)) {
        Stream<Column> undeclared =
            IntStream.range(0, own.size())
                .filter(index -> Arrays.stream(places).noneMatch(place -> place == index))
                .mapToObj(own::get)
                .filter(name -> !scan.isPartition(name))
                .map(name -> when(Schemas.column(name).isNotNull(), name));
        chosen.add(
            concat_ws(
                    ", ",
                    Stream.concat(
                            undeclared, Stream.of(map_keys(col(PayloadDecoder.UNKNOWN_FIELDS))))
                        .toArray(Column[]::new))
                .as(UnknownFieldNames.COLUMN));
      }
    }
    return rows.select(chosen.toArray(Column[]::new));
  }

  /** The fields of each JSON record, beside the text that its folders give. */
  private Dataset<Row> parsed(Dataset<Row> rows) {
    Map<String, String> aside =
        scan.partitions().stream()
            .collect(Collectors.toMap(name -> name, name -> PARTITION_PREFIX + name));
    Dataset<Row> fields =
        decoded(
            rows.withColumnsRenamed(aside),
            Schemas.filter(columns, name -> !scan.isPartition(name)));
    if (UnknownFieldNames.areRequested(context)) {
      fields =
          fields.withColumn(
              UnknownFieldNames.COLUMN,
              concat_ws(", ", map_keys(col(PayloadDecoder.UNKNOWN_FIELDS))));
    }
    return fields.withColumnsRenamed(
        aside.entrySet().stream()
            .collect(Collectors.toMap(Map.Entry::getValue, Map.Entry::getKey)));
  }

  private Dataset<Row> decoded(Dataset<Row> rows, StructType schema) {
    return PayloadDecoder.of(
            RecordFormat.JSON, settings.with(PayloadDecoder.SCHEMA, schema.toDDL()), context)
        .decode(rows)
        .withColumn(
            MetadataColumns.MALFORMED,
            coalesce(col(MetadataColumns.MALFORMED), array_join(col(PayloadDecoder.ERRORS), " ")))
        .drop(PayloadDecoder.ERRORS, MetadataColumns.RAW_VALUE);
  }

  /** The fields of all records that are there now, which costs a pass over them. */
  private StructType inferred() {
    String broken = "_broken_record";
    StructType fields =
        context
            .spark()
            .read()
            .option("columnNameOfCorruptRecord", broken)
            .json(
                scan.batch()
                    .where(col(MetadataColumns.MALFORMED).isNull())
                    .select(col(MetadataColumns.RAW_VALUE).cast(DataTypes.StringType))
                    .as(Encoders.STRING()))
            .schema();
    StructType schema =
        Schemas.filter(
            fields,
            name ->
                !name.equals(broken)
                    && !TextScanSpec.RESERVED.contains(name)
                    && !scan.isPartition(name));
    if (schema.isEmpty()) {
      throw scan.unknownColumns();
    }
    return scan.withPartitions(schema);
  }
}
