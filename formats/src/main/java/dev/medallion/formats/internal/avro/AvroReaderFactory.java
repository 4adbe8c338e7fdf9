package dev.medallion.formats.internal.avro;

import dev.medallion.formats.internal.columns.TypeConverter;
import dev.medallion.formats.internal.columns.TypeConverterFactory;
import dev.medallion.formats.internal.json.JsonReaderFactory;
import dev.medallion.formats.internal.record.MapBuilder;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.formats.internal.values.ScalarConverter;
import dev.medallion.formats.internal.values.ValueConversionException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.io.EncoderFactory;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.util.GenericArrayData;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.VariantType;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;

/** Builds the reader from a writer's schema to a Spark type. Its readers are for one thread. */
public final class AvroReaderFactory {
  private final ParseOptions spelling;
  private final RecordLimits limits;
  private final JsonReaderFactory json;
  private final TypeConverterFactory conversions;

  public AvroReaderFactory(ParseOptions spelling, RecordLimits limits) {
    this.spelling = spelling;
    this.limits = limits;
    this.json = new JsonReaderFactory(spelling, limits);
    this.conversions = new TypeConverterFactory(spelling, limits);
  }

  /**
   * The reader of one value.
   *
   * @param model the schema that the type was made from, whose aliases and defaults then apply
   */
  public AvroValueReader reader(Schema writer, DataType type, @Nullable Schema model) {
    Schema.Type kind = writer.getType();
    if (kind == Schema.Type.NULL) {
      return (in, findings) -> null;
    } else if (kind == Schema.Type.UNION) {
      return union(writer, type, model);
    } else if (AvroScalarReaders.isScalar(writer)
        && (ScalarConverter.supports(type)
            || (kind == Schema.Type.STRING && !(type instanceof VariantType)))) {
      return AvroScalarReaders.reader(writer, type, spelling, conversions);
    } else if (kind == Schema.Type.RECORD && type instanceof StructType struct) {
      return new AvroStructReader(writer, struct, like(writer, model), this, this::reader);
    } else if (kind == Schema.Type.ARRAY && type instanceof ArrayType array) {
      Schema items = like(writer, model);
      return array(
          reader(
              writer.getElementType(),
              array.elementType(),
              items == null ? null : items.getElementType()));
    } else if (kind == Schema.Type.MAP && type instanceof MapType map) {
      Schema items = like(writer, model);
      return map(
          conversions.between(DataTypes.StringType, map.keyType()),
          reader(
              writer.getValueType(), map.valueType(), items == null ? null : items.getValueType()));
    }
    JsonReaderFactory.FromText reader = json.fromJson(type);
    return (in, findings) -> reader.read(AvroToJson.text(writer, in), findings);
  }

  /** Reads the default of a field that a writer lacks, as if it had been written. */
  AvroValueReader defaultOf(Schema.Field field, DataType type) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    try {
      Object value = GenericData.get().getDefaultValue(field);
      new GenericDatumWriter<>(field.schema())
          .write(value, EncoderFactory.get().directBinaryEncoder(out, null));
    } catch (IOException | RuntimeException e) {
      // Registries accept defaults that do not fit their field, which are as good as none.
      return (in, findings) -> null;
    }
    byte[] bytes = out.toByteArray();
    AvroValueReader reader = reader(field.schema(), type, null);
    AvroInput own = new AvroInput(limits);
    return (in, findings) -> reader.read(own.open(bytes, 0), findings);
  }

  private AvroValueReader union(Schema writer, DataType type, @Nullable Schema model) {
    List<Schema> members = AvroTypes.branches(writer);
    AvroValueReader[] branches = new AvroValueReader[writer.getTypes().size()];
    for (int index = 0; index < branches.length; index++) {
      Schema branch = writer.getTypes().get(index);
      if (branch.getType() != Schema.Type.NULL) {
        branches[index] =
            isMembers(type)
                ? member(branch, members, (StructType) type, model)
                : reader(branch, type, model);
      }
    }
    return (in, findings) -> {
      AvroValueReader branch = branches[in.readIndex(branches.length)];
      return branch == null ? null : branch.read(in, findings);
    };
  }

  /** A branch keeps its member when a later schema puts the branches in another order. */
  private AvroValueReader member(
      Schema branch, List<Schema> members, StructType type, @Nullable Schema model) {
    List<Schema> order = model == null ? members : AvroTypes.branches(model);
    int ordinal = order.stream().map(Schema::getFullName).toList().indexOf(branch.getFullName());
    if (ordinal < 0 || ordinal >= type.size()) {
      return (in, findings) -> {
        throw new ValueConversionException(
            ValueConversionException.bare(AvroToJson.text(branch, in)),
            "is of the type " + branch.getName() + ", for which " + type.sql() + " has no member.");
      };
    }
    AvroValueReader reader = reader(branch, type.fields()[ordinal].dataType(), order.get(ordinal));
    return (in, findings) -> {
      @Nullable Object[] row = new Object[type.size()];
      row[ordinal] = reader.read(in, findings);
      return new GenericInternalRow(row);
    };
  }

  private static boolean isMembers(DataType type) {
    return type instanceof StructType struct
        && struct.size() > 1
        && IntStream.range(0, struct.size())
            .allMatch(index -> struct.fields()[index].name().equals(AvroTypes.member(index)));
  }

  /** The model's one branch of the writer's kind. */
  private static @Nullable Schema like(Schema writer, @Nullable Schema model) {
    List<Schema> alike =
        model == null
            ? List.of()
            : AvroTypes.branches(model).stream()
                .filter(branch -> branch.getType() == writer.getType())
                .toList();
    return alike.size() == 1 ? alike.get(0) : null;
  }

  private static AvroValueReader array(AvroValueReader element) {
    return (in, findings) -> {
      List<@Nullable Object> items = new ArrayList<>();
      in.enter();
      findings.enter();
      for (long left = in.readBlock(); left > 0; left = left == 1 ? in.readBlock() : left - 1) {
        findings.at(items.size());
        items.add(AvroValueReader.readOrReject(element, in, findings));
      }
      findings.leave();
      in.leave();
      return new GenericArrayData(items.toArray());
    };
  }

  private static AvroValueReader map(TypeConverter key, AvroValueReader item) {
    return (in, findings) -> {
      MapBuilder entries = new MapBuilder();
      in.enter();
      findings.enter();
      for (long left = in.readBlock(); left > 0; left = left == 1 ? in.readBlock() : left - 1) {
        UTF8String name = in.readString();
        findings.at(name.toString());
        entries.put(
            TypeConverter.applyOrReject(key, name, findings),
            AvroValueReader.readOrReject(item, in, findings),
            findings);
      }
      findings.leave();
      in.leave();
      return entries.toMap();
    };
  }
}
