package dev.medallion.formats.internal.columns;

import com.google.common.base.Suppliers;
import dev.medallion.formats.internal.json.JsonReaderFactory;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.FieldNameMatcher;
import dev.medallion.formats.internal.values.ParseOptions;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * Fills declared columns from texts that a source keeps beside its columns, such as the cells of a
 * column that a later CSV file added.
 */
final class RescuedFields {
  private final FieldNameMatcher names;
  private final List<Supplier<JsonReaderFactory.FromText>> readers;

  /** How loosely the source's own column, if any, names each declared one. */
  private final Map<Integer, Integer> ownDistance = new HashMap<>();

  private List<String> lastFields = List.of();
  private int[] ordinals = new int[0];

  RescuedFields(StructType own, StructType columns, ParseOptions options) {
    JsonReaderFactory json = new JsonReaderFactory(options);
    this.names = new FieldNameMatcher(columns);
    this.readers =
        Arrays.stream(columns.fields())
            .<Supplier<JsonReaderFactory.FromText>>map(
                column -> Suppliers.memoize(() -> json.fromText(column.dataType())))
            .toList();
    Arrays.stream(own.fieldNames())
        .map(names::match)
        .forEach(match -> ownDistance.merge(match.ordinal(), match.distance(), Math::min));
  }

  /** Fills only columns that are null, and hands each field that fills none to {@code unused}. */
  void fill(
      @Nullable Object[] row,
      List<String> fields,
      List<@Nullable String> texts,
      DecodeReport report,
      Consumer<@Nullable String> unused) {
    if (!fields.equals(lastFields)) {
      lastFields = fields;
      ordinals = names.assign(fields);
      Arrays.setAll(
          ordinals,
          index ->
              names.match(fields.get(index)).distance()
                      <= ownDistance.getOrDefault(ordinals[index], Integer.MAX_VALUE)
                  ? ordinals[index]
                  : FieldNameMatcher.UNKNOWN);
    }
    report.enter();
    for (int index = 0; index < ordinals.length; index++) {
      int ordinal = ordinals[index];
      report.at(fields.get(index));
      if (ordinal == FieldNameMatcher.DUPLICATE) {
        report.reject(FieldNameMatcher.duplicateMessage());
      } else if (ordinal == FieldNameMatcher.UNKNOWN || row[ordinal] != null) {
        unused.accept(texts.get(index));
      } else {
        row[ordinal] =
            TypeConverter.applyOrReject(
                (text, found) -> readers.get(ordinal).get().read((String) text, found),
                texts.get(index),
                report);
      }
    }
    report.leave();
  }
}
