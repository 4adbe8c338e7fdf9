package dev.medallion.formats.internal.avro;

import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.apache.avro.LogicalTypes;
import org.apache.avro.Schema;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructType;

/** Derives an Avro schema from Spark's types. */
public final class AvroSchemas {
  private static final String NAMESPACE = "medallion";

  private final Set<String> recordNames = new HashSet<>();

  private AvroSchemas() {}

  /** Every field may be null and defaults to it, so adding or dropping a column is compatible. */
  public static Schema of(StructType columns, String name) {
    return new AvroSchemas().record(columns, name);
  }

  private Schema record(StructType type, String name) {
    Set<String> fieldNames = new HashSet<>();
    String own = unique(name, recordNames);
    List<Schema.Field> fields =
        Arrays.stream(type.fields())
            .map(
                field ->
                    new Schema.Field(
                        unique(field.name(), fieldNames),
                        nullable(field.dataType(), field.name()),
                        null,
                        Schema.Field.NULL_DEFAULT_VALUE))
            .toList();
    return Schema.createRecord(own, null, NAMESPACE, false, fields);
  }

  private Schema nullable(DataType type, String name) {
    return Schema.createUnion(Schema.create(Schema.Type.NULL), schema(type, name));
  }

  private Schema schema(DataType type, String name) {
    if (type instanceof StructType struct) {
      return record(struct, name + "_record");
    } else if (type instanceof ArrayType array) {
      return Schema.createArray(nullable(array.elementType(), name));
    } else if (type instanceof MapType map) {
      return Schema.createMap(nullable(map.valueType(), name));
    } else if (type instanceof DecimalType decimal) {
      return LogicalTypes.decimal(decimal.precision(), decimal.scale())
          .addToSchema(Schema.create(Schema.Type.BYTES));
    }
    return switch (type.typeName()) {
      case "boolean" -> Schema.create(Schema.Type.BOOLEAN);
      case "byte", "short", "integer" -> Schema.create(Schema.Type.INT);
      case "long" -> Schema.create(Schema.Type.LONG);
      case "float" -> Schema.create(Schema.Type.FLOAT);
      case "double" -> Schema.create(Schema.Type.DOUBLE);
      case "binary" -> Schema.create(Schema.Type.BYTES);
      case "date" -> LogicalTypes.date().addToSchema(Schema.create(Schema.Type.INT));
      case "timestamp" ->
          LogicalTypes.timestampMicros().addToSchema(Schema.create(Schema.Type.LONG));
      case "timestamp_ntz" ->
          LogicalTypes.localTimestampMicros().addToSchema(Schema.create(Schema.Type.LONG));
      default -> Schema.create(Schema.Type.STRING);
    };
  }

  /** The nearest name that Avro allows, and that is not taken. */
  private static String unique(String name, Set<String> taken) {
    String legal =
        name.replaceAll("[^\\p{L}\\p{Nd}_]|[^\\u0000-\\uFFFF]", "_")
            .replaceFirst("^(?=\\p{Nd}|$)", "_");
    String candidate = legal;
    for (int number = 2; !taken.add(candidate); number++) {
      candidate = legal + "_" + number;
    }
    return candidate;
  }
}
