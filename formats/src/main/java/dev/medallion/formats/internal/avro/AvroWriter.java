package dev.medallion.formats.internal.avro;

import com.google.common.primitives.Ints;
import dev.medallion.formats.internal.columns.TypeConverter;
import dev.medallion.formats.internal.columns.TypeConverterFactory;
import dev.medallion.formats.internal.json.JsonWriter;
import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.FieldNameMatcher;
import dev.medallion.formats.internal.values.ScalarConverter;
import dev.medallion.formats.internal.values.ValueConversionException;
import dev.medallion.framework.MedallionException;
import dev.medallion.internal.MessageText;
import dev.medallion.internal.Schemas;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Comparator;
import java.util.List;
import java.util.function.Function;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.io.BinaryEncoder;
import org.apache.avro.io.EncoderFactory;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.util.ArrayData;
import org.apache.spark.sql.catalyst.util.MapData;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Writes rows in an Avro schema, matching fields by name. For one thread. */
public final class AvroWriter {
  private interface Part {
    void write(@Nullable Object value, BinaryEncoder out) throws IOException;
  }

  private interface PresentPart {
    void write(Object value, BinaryEncoder out) throws IOException;
  }

  private final TypeConverterFactory conversions;
  private final DecodeReport findings = new DecodeReport();
  private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();
  private final BinaryEncoder encoder = EncoderFactory.get().binaryEncoder(bytes, null);
  private final byte[] prefix;
  private final Part root;

  /**
   * A writer of bare records, or of framed ones where there is an {@code id}.
   *
   * @throws IllegalArgumentException if the schema has no place for a column, or needs another
   */
  public AvroWriter(
      StructType columns, Schema schema, @Nullable Integer id, TypeConverterFactory conversions) {
    this.conversions = conversions;
    this.prefix = id == null ? new byte[0] : ConfluentFrame.prefix(id);
    this.root = part(columns, schema, "the row");
  }

  /** Throws a {@link MedallionException} for a value that the schema cannot hold. */
  public byte[] write(InternalRow row) {
    findings.clear();
    try {
      encoder.flush();
      bytes.reset();
      bytes.writeBytes(prefix);
      root.write(row, encoder);
      encoder.flush();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (ValueConversionException e) {
      findings.reject(e);
    }
    ArrayData errors = findings.errors();
    if (errors != null) {
      throw new MedallionException(
          "A row does not fit the Avro schema. " + errors.getUTF8String(0));
    }
    return bytes.toByteArray();
  }

  private Part part(DataType type, Schema schema, String name) {
    Schema branch = branchFor(type, schema, name);
    PresentPart present = present(type, branch, name);
    int index = schema.isUnion() ? schema.getTypes().indexOf(branch) : -1;
    int nullIndex =
        schema.isUnion()
            ? schema.getTypes().stream().map(Schema::getType).toList().indexOf(Schema.Type.NULL)
            : -1;
    return (value, out) -> {
      if (value == null && nullIndex < 0) {
        throw new ValueConversionException(
            ValueConversionException.bare("null"), "is not allowed by the schema.");
      }
      if (index >= 0) {
        out.writeIndex(value == null ? nullIndex : index);
      }
      if (value != null) {
        present.write(value, out);
      }
    };
  }

  /** The branch of the column's very type, or else the first of its kind. */
  private static Schema branchFor(DataType type, Schema schema, String name) {
    return AvroTypes.branches(schema).stream()
        .filter(
            branch ->
                switch (branch.getType()) {
                  case RECORD -> type instanceof StructType;
                  case ARRAY -> type instanceof ArrayType;
                  case MAP -> type instanceof MapType;
                  default ->
                      ScalarConverter.supports(type) || branch.getType() == Schema.Type.STRING;
                })
        .min(Comparator.comparingInt(branch -> distance(type, AvroTypes.toSpark(branch))))
        .orElseThrow(
            () ->
                new IllegalArgumentException(
                    name
                        + " is "
                        + type.sql()
                        + ", which cannot be written as "
                        + schema.getType().getName()
                        + "."));
  }

  private static int distance(DataType type, DataType held) {
    return DataType.equalsIgnoreNullability(type, held)
        ? 0
        : (type instanceof NumericType) == (held instanceof NumericType) ? 1 : 2;
  }

  private PresentPart present(DataType type, Schema schema, String name) {
    return switch (schema.getType()) {
      case RECORD -> record((StructType) type, schema);
      case ARRAY -> array(((ArrayType) type).elementType(), schema, name);
      case MAP -> map((MapType) type, schema, name);
      default -> {
        DataType held = AvroLeaves.typeFor(type, schema);
        TypeConverter conversion = conversions.between(type, held);
        AvroLeaves.Leaf leaf = AvroLeaves.writer(held, schema);
        yield (value, out) -> {
          Object converted = conversion.apply(value, findings);
          if (converted == null) {
            throw new ValueConversionException(
                value.toString(), "is not a value of " + held.sql() + ".");
          }
          leaf.write(converted, out);
        };
      }
    };
  }

  private PresentPart record(StructType type, Schema schema) {
    List<Schema.Field> fields = schema.getFields();
    StructType names =
        new StructType(
            fields.stream()
                .map(field -> DataTypes.createStructField(field.name(), DataTypes.NullType, true))
                .toArray(StructField[]::new));
    int[] places = new FieldNameMatcher(names).assign(Schemas.names(type));
    for (int index = 0; index < places.length; index++) {
      if (places[index] < 0) {
        String column = type.fields()[index].name();
        throw new IllegalArgumentException(
            "the record "
                + schema.getName()
                + " has no field of its own for the column \""
                + column
                + "\"."
                + MessageText.suggestion(column, Schemas.names(names)));
      }
    }
    List<PresentPart> parts =
        fields.stream()
            .map(field -> field(type, Ints.indexOf(places, field.pos()), field))
            .toList();
    return (value, out) -> {
      findings.enter();
      for (PresentPart part : parts) {
        part.write(value, out);
      }
      findings.leave();
    };
  }

  private PresentPart field(StructType type, int ordinal, Schema.Field field) {
    if (ordinal < 0) {
      if (!field.hasDefaultValue()) {
        throw new IllegalArgumentException(
            "the field \"" + field.name() + "\" has neither a column nor a default.");
      }
      Object fallback = GenericData.get().getDefaultValue(field);
      GenericDatumWriter<Object> writer = new GenericDatumWriter<>(field.schema());
      return (row, out) -> writer.write(fallback, out);
    }
    StructField column = type.fields()[ordinal];
    Part part = part(column.dataType(), field.schema(), "the column \"" + column.name() + "\"");
    return (row, out) -> {
      findings.at(column.name());
      part.write(TypeConverterFactory.get((InternalRow) row, ordinal, column.dataType()), out);
    };
  }

  private PresentPart array(DataType elementType, Schema schema, String name) {
    Part element = part(elementType, schema.getElementType(), "an item of " + name);
    return (value, out) -> {
      ArrayData items = (ArrayData) value;
      findings.enter();
      out.writeArrayStart();
      out.setItemCount(items.numElements());
      for (int index = 0; index < items.numElements(); index++) {
        findings.at(index);
        out.startItem();
        element.write(TypeConverterFactory.get(items, index, elementType), out);
      }
      out.writeArrayEnd();
      findings.leave();
    };
  }

  private PresentPart map(MapType type, Schema schema, String name) {
    Function<Object, String> keys = JsonWriter.spelling(type.keyType());
    Part item = part(type.valueType(), schema.getValueType(), "a value of " + name);
    return (value, out) -> {
      MapData map = (MapData) value;
      findings.enter();
      out.writeMapStart();
      out.setItemCount(map.numElements());
      for (int index = 0; index < map.numElements(); index++) {
        findings.at(index);
        out.startItem();
        out.writeString(keys.apply(map.keyArray().get(index, type.keyType())));
        item.write(TypeConverterFactory.get(map.valueArray(), index, type.valueType()), out);
      }
      out.writeMapEnd();
      findings.leave();
    };
  }
}
