package dev.medallion.formats.internal.avro;

import com.google.common.primitives.Ints;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.FieldNameMatcher;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.Schema;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Reads a record of one writer's schema into a struct, matching fields by name. */
public final class AvroStructReader implements AvroValueReader {
  /** Makes the reader of a field, as {@link AvroReaderFactory#reader} does. */
  public interface Readers {
    AvroValueReader of(Schema writer, DataType type, @Nullable Schema model);
  }

  private record Step(String name, int ordinal, AvroValueReader reader) {}

  private final int width;
  private final Step[] steps;

  /** The {@code model} is the schema that the struct was made from, if it was. */
  public AvroStructReader(
      Schema writer,
      StructType type,
      @Nullable Schema model,
      AvroReaderFactory values,
      Readers readers) {
    List<Schema.Field> written = writer.getFields();
    int[] ordinals =
        new FieldNameMatcher(type)
            .assign(written.stream().map(field -> presentName(field.name(), model)).toList());
    List<Step> all = new ArrayList<>();
    for (int index = 0; index < ordinals.length; index++) {
      Schema.Field field = written.get(index);
      AvroValueReader reader;
      if (ordinals[index] < 0) {
        reader = unmatched(field.schema(), ordinals[index]);
      } else {
        StructField column = type.fields()[ordinals[index]];
        Schema.Field modelled = model == null ? null : model.getField(column.name());
        reader =
            readers.of(
                field.schema(), column.dataType(), modelled == null ? null : modelled.schema());
      }
      all.add(new Step(field.name(), ordinals[index], reader));
    }
    for (int ordinal = 0; model != null && ordinal < type.size(); ordinal++) {
      StructField column = type.fields()[ordinal];
      Schema.Field modelled = model.getField(column.name());
      if (modelled != null && modelled.hasDefaultValue() && !Ints.contains(ordinals, ordinal)) {
        all.add(new Step(column.name(), ordinal, values.defaultOf(modelled, column.dataType())));
      }
    }
    width = type.size();
    steps = all.toArray(Step[]::new);
  }

  @Override
  public Object read(AvroInput in, DecodeReport findings) {
    Object[] row = new Object[width];
    readInto(row, in, findings);
    return new GenericInternalRow(row);
  }

  public void readInto(@Nullable Object[] row, AvroInput in, DecodeReport findings) {
    in.enter();
    findings.enter();
    for (Step step : steps) {
      findings.at(step.name());
      Object value = AvroValueReader.readOrReject(step.reader(), in, findings);
      if (step.ordinal() >= 0) {
        row[step.ordinal()] = value;
      }
    }
    findings.leave();
    in.leave();
  }

  private static String presentName(String name, @Nullable Schema model) {
    return model == null || model.getField(name) != null
        ? name
        : model.getFields().stream()
            .filter(field -> field.aliases().contains(name))
            .map(Schema.Field::name)
            .findFirst()
            .orElse(name);
  }

  private static AvroValueReader unmatched(Schema schema, int ordinal) {
    return (in, findings) -> {
      findings.unknown(AvroToJson.text(schema, in));
      if (ordinal == FieldNameMatcher.RIVAL) {
        findings.reject(FieldNameMatcher.rivalry());
      }
      return null;
    };
  }
}
