package dev.medallion.connectors.files;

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
final class TextColumns<T> implements Function<T, InternalRow> {
  private interface Reading<T> {
    @Nullable Object from(T record);
  }

  private final List<Reading<T>> readings;

  private TextColumns(StructType needed, Function<String, Reading<T>> byName) {
    this.readings = Schemas.names(needed).stream().map(byName).toList();
  }

  static TextColumns<TextRecord> ofJson(StructType needed) {
    return new TextColumns<>(
        needed,
        name ->
            switch (name) {
              case MetadataColumns.FILE_ROW -> TextRecord::offset;
              case MetadataColumns.MALFORMED -> TextColumns::malformed;
              default -> TextRecord::bytes;
            });
  }

  static TextColumns<CsvRow> ofCsv(
      StructType needed, TextPlan plan, CsvFile file, String fileName) {
    int[] places = plan.locate(file, fileName);
    UTF8String mark = UTF8String.fromString(file.decimalMark().orElse(null));
    return new TextColumns<>(
        needed,
        name ->
            switch (name) {
              case MetadataColumns.FILE_ROW -> row -> row.record().offset();
              case MetadataColumns.MALFORMED -> row -> malformed(row.record());
              case MetadataColumns.RAW_VALUE ->
                  row -> row.record().problem() == null ? null : row.record().bytes();
              case TextPlan.DECIMAL_MARK -> row -> mark;
              case TextPlan.UNKNOWN_FIELDS -> others(file.columns(), places);
              default -> cell(places[plan.columns().indexOf(name)]);
            });
  }

  @Override
  public InternalRow apply(T record) {
    Object[] values = new Object[readings.size()];
    for (int index = 0; index < values.length; index++) {
      values[index] = readings.get(index).from(record);
    }
    return new GenericInternalRow(values);
  }

  private static @Nullable UTF8String malformed(TextRecord record) {
    return record.problem() == null ? null : UTF8String.fromString(record.problem());
  }

  private static Reading<CsvRow> cell(int place) {
    return row -> place < 0 ? null : UTF8String.fromBytes(row.cell(place));
  }

  private static Reading<CsvRow> others(List<String> header, int[] places) {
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
