package dev.medallion.connectors.internal.spark;

import dev.medallion.formats.internal.text.CsvFile;
import dev.medallion.formats.internal.text.CsvRow;
import dev.medallion.formats.internal.text.TextRecord;
import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.internal.Schemas;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.util.ArrayBasedMapData;
import org.apache.spark.sql.catalyst.util.GenericArrayData;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;

/** Makes Spark's rows, with just the columns that a query needs, from the records of one file. */
final class TextRowConverter<T> implements Function<T, InternalRow> {
  private interface ColumnGetter<T> {
    @Nullable Object from(T record);
  }

  private final List<ColumnGetter<T>> getters;

  private TextRowConverter(StructType needed, Function<String, ColumnGetter<T>> byName) {
    this.getters = Schemas.names(needed).stream().map(byName).toList();
  }

  static TextRowConverter<TextRecord> ofJson(StructType needed) {
    return new TextRowConverter<>(
        needed,
        name ->
            switch (name) {
              case MetadataColumns.FILE_ROW -> TextRecord::offset;
              case MetadataColumns.MALFORMED -> TextRowConverter::malformed;
              default -> TextRecord::bytes;
            });
  }

  static TextRowConverter<CsvRow> ofCsv(
      StructType needed, TextScanSpec spec, CsvFile file, String fileName) {
    int[] places = spec.locate(file, fileName);
    UTF8String mark = UTF8String.fromString(file.decimalMark().orElse(null));
    return new TextRowConverter<>(
        needed,
        name ->
            switch (name) {
              case MetadataColumns.FILE_ROW -> row -> row.record().offset();
              case MetadataColumns.MALFORMED -> row -> malformed(row.record());
              case MetadataColumns.RAW_VALUE ->
                  row -> row.record().problem() == null ? null : row.record().bytes();
              case TextScanSpec.DECIMAL_MARK -> row -> mark;
              case TextScanSpec.UNKNOWN_FIELDS -> unknownFields(file.columns(), places);
              default -> cell(places[spec.columns().indexOf(name)]);
            });
  }

  @Override
  public InternalRow apply(T record) {
    Object[] values = new Object[getters.size()];
    for (int index = 0; index < values.length; index++) {
      values[index] = getters.get(index).from(record);
    }
    return new GenericInternalRow(values);
  }

  private static @Nullable UTF8String malformed(TextRecord record) {
    return record.problem() == null ? null : UTF8String.fromString(record.problem());
  }

  private static ColumnGetter<CsvRow> cell(int place) {
    return row -> place < 0 ? null : UTF8String.fromBytes(row.cell(place));
  }

  private static ColumnGetter<CsvRow> unknownFields(List<String> header, int[] places) {
    int[] rest =
        IntStream.range(0, header.size())
            .filter(place -> Arrays.stream(places).noneMatch(used -> used == place))
            .toArray();
    GenericArrayData keys =
        new GenericArrayData(
            Arrays.stream(rest)
                .mapToObj(place -> UTF8String.fromString(header.get(place)))
                .toArray());
    return row -> {
      if (rest.length == 0 || row.record().problem() != null) {
        return null;
      }
      Object[] values = new Object[rest.length];
      Arrays.setAll(values, index -> UTF8String.fromBytes(row.cell(rest[index])));
      return new ArrayBasedMapData(keys, new GenericArrayData(values));
    };
  }
}
