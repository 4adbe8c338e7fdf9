package dev.medallion.formats.internal.avro;

import static dev.medallion.formats.internal.values.ValueConversionException.unquoted;

import dev.medallion.formats.internal.columns.TypeConverter;
import dev.medallion.formats.internal.columns.TypeConverterFactory;
import dev.medallion.formats.internal.json.JsonReaderFactory;
import dev.medallion.formats.internal.record.MapBuilder;
import dev.medallion.formats.internal.spark.CatalystValues;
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
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.VariantType;
import org.jspecify.annotations.Nullable;

/** Builds the reader from a writer's schema to a Spark type. Its readers are for one thread. */
public final class AvroReaderFactory {
  private final ParseOptions options;

  private final JsonReaderFactory json;
  private final TypeConverterFactory converters;

  private final Overrides overrides;

  /**
   * Gives the reader of a value's JSON text where Avro's own type does not say what it means;
   * otherwise null.
   */
  public interface Overrides {
    JsonReaderFactory.@Nullable FromText of(Schema writer, DataType type);
  }

  public AvroReaderFactory(ParseOptions options) {
    this(options, (writer, type) -> null);
  }

  public AvroReaderFactory(ParseOptions options, Overrides overrides) {
    this.options = options;
    this.overrides = overrides;

    this.json = new JsonReaderFactory(options);
    this.converters = new TypeConverterFactory(options);
  }

  /**
   * The reader of one value.
   *
   * @param readerSchema the schema that the type was made from, whose aliases and defaults then
   *     apply
   */
  public AvroValueReader reader(Schema writer, DataType type, @Nullable Schema readerSchema) {
    Schema.Type kind = writer.getType();
    JsonReaderFactory.FromText override = overrides.of(writer, type);
    if (override != null) {
      return (in, report) -> override.read(AvroToJson.text(writer, in), report);
    } else if (kind == Schema.Type.NULL) {
      return (in, report) -> null;
    } else if (kind == Schema.Type.UNION) {
      return union(writer, type, readerSchema);
    } else if (AvroScalarReaders.isScalar(writer)
        && (ScalarConverter.supports(type)
            || (kind == Schema.Type.STRING && !(type instanceof VariantType)))) {
      return AvroScalarReaders.reader(writer, type, options, converters);
    } else if (kind == Schema.Type.RECORD && type instanceof StructType struct) {
      return new AvroStructReader(writer, struct, like(writer, readerSchema), this, this::field);
    } else if (kind == Schema.Type.ARRAY && type instanceof ArrayType array) {
      Schema items = like(writer, readerSchema);
      return array(
          reader(
              writer.getElementType(),
              array.elementType(),
              items == null ? null : items.getElementType()));
    } else if (kind == Schema.Type.MAP && type instanceof MapType map) {
      Schema items = like(writer, readerSchema);
      return map(
          converters.between(DataTypes.StringType, map.keyType()),
          reader(
              writer.getValueType(), map.valueType(), items == null ? null : items.getValueType()));
    }
    JsonReaderFactory.FromText reader = json.fromJson(type);
    return (in, report) -> reader.read(AvroToJson.text(writer, in), report);
  }

  AvroValueReader field(Schema writer, StructField column, @Nullable Schema readerSchema) {
    return reader(writer, column.dataType(), readerSchema);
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
      return (in, report) -> null;
    }
    byte[] bytes = out.toByteArray();
    AvroValueReader reader = reader(field.schema(), type, null);
    AvroInput own = new AvroInput(options.limits());
    return (in, report) -> reader.read(own.open(bytes, 0), report);
  }

  private AvroValueReader union(Schema writer, DataType type, @Nullable Schema readerSchema) {
    List<Schema> members = AvroTypes.branches(writer);
    AvroValueReader[] branches = new AvroValueReader[writer.getTypes().size()];
    for (int index = 0; index < branches.length; index++) {
      Schema branch = writer.getTypes().get(index);
      if (branch.getType() != Schema.Type.NULL) {
        branches[index] =
            isMembers(type)
                ? member(branch, members, (StructType) type, readerSchema)
                : reader(branch, type, readerSchema);
      }
    }
    return (in, report) -> {
      AvroValueReader branch = branches[in.readIndex(branches.length)];
      return branch == null ? null : branch.read(in, report);
    };
  }

  /** A branch keeps its member when a later schema puts the branches in another order. */
  private AvroValueReader member(
      Schema branch, List<Schema> members, StructType type, @Nullable Schema readerSchema) {
    List<Schema> order = readerSchema == null ? members : AvroTypes.branches(readerSchema);
    int ordinal = order.stream().map(Schema::getFullName).toList().indexOf(branch.getFullName());
    if (ordinal < 0 || ordinal >= type.size()) {
      return (in, report) -> {
        throw new ValueConversionException(
            unquoted(AvroToJson.text(branch, in)),
            "is of the type " + branch.getName() + ", for which " + type.sql() + " has no member.");
      };
    }
    AvroValueReader reader = reader(branch, type.fields()[ordinal].dataType(), order.get(ordinal));
    return (in, report) -> {
      @Nullable Object[] row = new Object[type.size()];
      row[ordinal] = reader.read(in, report);
      return CatalystValues.row(row);
    };
  }

  private static boolean isMembers(DataType type) {
    return type instanceof StructType struct
        && struct.size() > 1
        && IntStream.range(0, struct.size())
            .allMatch(index -> struct.fields()[index].name().equals(AvroTypes.member(index)));
  }

  /** The reader schema's one branch of the writer's kind. */
  private static @Nullable Schema like(Schema writer, @Nullable Schema readerSchema) {
    List<Schema> alike =
        readerSchema == null
            ? List.of()
            : AvroTypes.branches(readerSchema).stream()
                .filter(branch -> branch.getType() == writer.getType())
                .toList();
    return alike.size() == 1 ? alike.get(0) : null;
  }

  private static AvroValueReader array(AvroValueReader element) {
    return (in, report) -> {
      List<@Nullable Object> items = new ArrayList<>();
      report.enter();
      in.readItems(
          () -> {
            report.at(items.size());
            items.add(AvroValueReader.readOrReject(element, in, report));
          });
      report.leave();
      return CatalystValues.array(items.toArray());
    };
  }

  private static AvroValueReader map(TypeConverter key, AvroValueReader item) {
    return (in, report) -> {
      MapBuilder entries = new MapBuilder();
      report.enter();
      in.readItems(
          () -> {
            Object name = in.readString();
            report.at(name.toString());
            entries.put(
                TypeConverter.applyOrReject(key, name, report),
                AvroValueReader.readOrReject(item, in, report),
                report);
          });
      report.leave();
      return entries.build();
    };
  }
}
