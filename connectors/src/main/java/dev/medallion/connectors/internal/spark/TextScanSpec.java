package dev.medallion.connectors.internal.spark;

import dev.medallion.connectors.internal.storage.DataFileFormat;
import dev.medallion.formats.internal.text.ColumnNames;
import dev.medallion.formats.internal.text.CsvFile;
import dev.medallion.formats.internal.text.RecordReader;
import dev.medallion.formats.internal.text.TextFile;
import dev.medallion.formats.internal.text.TextOptions;
import dev.medallion.framework.Lineage;
import dev.medallion.framework.MedallionException;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.framework.internal.Remedy;
import dev.medallion.internal.MessageText;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.Path;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;

/**
 * How each CSV or JSON file of a source is to be read.
 *
 * @param columns the columns that a CSV file gives
 * @param optional those of them that its header may lack
 */
public record TextScanSpec(
    DataFileFormat format,
    TextOptions options,
    List<String> columns,
    List<String> optional,
    boolean split)
    implements Serializable {
  static final String UNKNOWN_FIELDS = "_unknown_fields";
  public static final String DECIMAL_MARK = "_decimal_mark";

  /** Names that a file's own column cannot have. */
  public static final List<String> RESERVED =
      List.of(
          UNKNOWN_FIELDS,
          DECIMAL_MARK,
          MetadataColumns.MALFORMED,
          MetadataColumns.RAW_VALUE,
          MetadataColumns.FILE_ROW,
          MetadataColumns.FILE_PATH,
          MetadataColumns.INGESTED_AT,
          Lineage.COLUMN,
          "_metadata",
          "_errors");

  public static TextFile open(Path path, Configuration hadoop, TextOptions options) {
    return new TextFile(
        "file".equals(path.toUri().getScheme()) ? path.toUri().getPath() : path.toString(),
        offset -> {
          FSDataInputStream in = path.getFileSystem(hadoop).open(path);
          in.seek(offset);
          return in;
        },
        options);
  }

  /** The columns of each record. */
  public StructType schema() {
    StructType schema = new StructType();
    for (String column : columns) {
      schema = schema.add(column, DataTypes.StringType);
    }
    if (format == DataFileFormat.CSV) {
      schema =
          schema.add(UNKNOWN_FIELDS, "MAP<STRING, STRING>").add(DECIMAL_MARK, DataTypes.StringType);
    }
    return schema
        .add(MetadataColumns.RAW_VALUE, DataTypes.BinaryType)
        .add(MetadataColumns.MALFORMED, DataTypes.StringType)
        .add(MetadataColumns.FILE_ROW, DataTypes.LongType);
  }

  /** Where each column stands in the file, or -1 for an optional one that it lacks. */
  public int[] locate(CsvFile file, String name) {
    List<String> header = ColumnNames.distinct(file.columns(), RESERVED);
    int[] places = ColumnNames.match(columns, header);
    List<String> missing =
        IntStream.range(0, places.length)
            .filter(index -> places[index] < 0)
            .mapToObj(columns::get)
            .filter(column -> optional.stream().noneMatch(column::equalsIgnoreCase))
            .toList();
    if (!missing.isEmpty() && !header.isEmpty()) {
      List<String> unused = new ArrayList<>(header);
      Arrays.stream(places)
          .filter(place -> place >= 0)
          .forEach(place -> unused.remove(header.get(place)));
      throw new MedallionException(
          name
              + " has no column \""
              + String.join("\", \"", missing)
              + "\"."
              + MessageText.suggestion(missing.get(0), unused)
              + (missing.size() == columns.size()
                  ? " If the file has no header, set header = false."
                  : Remedy.FILE_LACKS_COLUMN.explain("")));
    }
    return places;
  }

  /** The same without the columns that a file's folders give. */
  public TextScanSpec without(List<String> partitions) {
    return new TextScanSpec(
        format,
        options,
        columns.stream()
            .filter(name -> partitions.stream().noneMatch(name::equalsIgnoreCase))
            .toList(),
        optional,
        split);
  }

  /** Whether the file holds no record, as one with a header alone. */
  public boolean holdsNothing(Path path, Configuration hadoop) {
    TextFile file = open(path, hadoop, options);
    try (RecordReader<?> records =
        format == DataFileFormat.JSON ? file.json().records() : file.csv(columns).rows()) {
      return !records.hasNext();
    }
  }
}
