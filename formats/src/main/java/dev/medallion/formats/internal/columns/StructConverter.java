package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.json.JsonWriter;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.FieldNameMatcher;
import java.util.List;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Fills the fields of one struct from those of another, by name. */
final class StructConverter {
  private final StructField[] sources;
  private final int[] ordinals;
  private final TypeConverter[] conversions;

  StructConverter(StructType from, StructType to, TypeConverterFactory factory) {
    sources = from.fields();
    ordinals = new FieldNameMatcher(to).assign(List.of(from.fieldNames()));
    conversions = new TypeConverter[sources.length];
    for (int index = 0; index < sources.length; index++) {
      DataType type = sources[index].dataType();
      conversions[index] =
          ordinals[index] >= 0
              ? factory.between(type, to.fields()[ordinals[index]].dataType())
              : keepAsUnknown(type);
    }
  }

  void fill(@Nullable Object[] row, InternalRow source, DecodeReport findings) {
    findings.enter();
    for (int index = 0; index < sources.length; index++) {
      findings.at(sources[index].name());
      Object value =
          TypeConverter.applyOrReject(
              conversions[index],
              TypeConverterFactory.get(source, index, sources[index].dataType()),
              findings);
      if (ordinals[index] >= 0) {
        row[ordinals[index]] = value;
      } else if (ordinals[index] == FieldNameMatcher.RIVAL) {
        findings.reject(FieldNameMatcher.rivalry());
      }
    }
    findings.leave();
  }

  private static TypeConverter keepAsUnknown(DataType type) {
    JsonWriter writer = new JsonWriter(type);
    return (value, findings) -> {
      findings.unknown(writer.text(value));
      return null;
    };
  }
}
