package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.FieldNames;
import dev.medallion.formats.internal.Findings;
import dev.medallion.formats.internal.json.JsonWriter;
import java.util.List;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Fills the fields of one struct from those of another, by name. */
final class StructConversion {
  private final StructField[] sources;
  private final int[] ordinals;
  private final Conversion[] conversions;

  StructConversion(StructType from, StructType to, Conversions factory) {
    sources = from.fields();
    ordinals = new FieldNames(to).assign(List.of(from.fieldNames()));
    conversions = new Conversion[sources.length];
    for (int index = 0; index < sources.length; index++) {
      DataType type = sources[index].dataType();
      conversions[index] =
          ordinals[index] >= 0
              ? factory.between(type, to.fields()[ordinals[index]].dataType())
              : keepAsUnknown(type);
    }
  }

  void fill(@Nullable Object[] row, InternalRow source, Findings findings) {
    findings.enter();
    for (int index = 0; index < sources.length; index++) {
      findings.at(sources[index].name());
      Object value =
          Conversion.applyOrReject(
              conversions[index],
              Conversions.get(source, index, sources[index].dataType()),
              findings);
      if (ordinals[index] >= 0) {
        row[ordinals[index]] = value;
      } else if (ordinals[index] == FieldNames.RIVAL) {
        findings.reject(FieldNames.rivalry());
      }
    }
    findings.leave();
  }

  private static Conversion keepAsUnknown(DataType type) {
    JsonWriter writer = new JsonWriter(type);
    return (value, findings) -> {
      findings.unknown(writer.text(value));
      return null;
    };
  }
}
