package dev.medallion.formats.internal.avro;

import dev.medallion.formats.internal.values.BinaryDecimals;
import dev.medallion.formats.internal.values.TemporalLogicalType;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import org.apache.avro.LogicalType;
import org.apache.avro.LogicalTypes;
import org.apache.avro.Schema;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DecimalType;

/** What Avro's schemas mean, with their logical types and Kafka Connect's, in Spark's types. */
public final class AvroTypes {
  private static final String CONNECT_NAME = "connect.name";
  private static final int UUID_BYTES = 16;

  private AvroTypes() {}

  /** The type that holds every value of a schema. Where there is none, that is text. */
  public static DataType toSpark(Schema schema) {
    return toSpark(schema, Set.of());
  }

  /** The branches of a union other than null; any other schema is its own one branch. */
  public static List<Schema> branches(Schema schema) {
    return (schema.isUnion() ? schema.getTypes() : List.of(schema))
        .stream().filter(branch -> branch.getType() != Schema.Type.NULL).toList();
  }

  /** The schema of a record, or of one that may be null. */
  public static Optional<Schema> record(Schema schema) {
    List<Schema> branches = branches(schema);
    return branches.size() == 1 && branches.get(0).getType() == Schema.Type.RECORD
        ? Optional.of(branches.get(0))
        : Optional.empty();
  }

  /** The name of the Kafka Connect type; empty where there is none. */
  public static String connectName(Schema schema) {
    return Objects.toString(schema.getProp(CONNECT_NAME), "");
  }

  /** The name that Spark's own reader gives to a branch of a union. */
  static String member(int index) {
    return "member" + index;
  }

  static Optional<TemporalLogicalType> timeCount(Schema schema) {
    return schema.getType() == Schema.Type.INT || schema.getType() == Schema.Type.LONG
        ? TemporalLogicalType.named(schema.getProp(LogicalType.LOGICAL_TYPE_PROP))
            .or(() -> TemporalLogicalType.named(schema.getProp(CONNECT_NAME)))
        : Optional.empty();
  }

  static Optional<LogicalTypes.Decimal> decimal(Schema schema) {
    return schema.getLogicalType() instanceof LogicalTypes.Decimal decimal
        ? Optional.of(decimal)
        : Optional.empty();
  }

  static boolean isUuid(Schema schema) {
    return schema.getType() == Schema.Type.FIXED
        && schema.getFixedSize() == UUID_BYTES
        && "uuid".equals(schema.getProp(LogicalType.LOGICAL_TYPE_PROP));
  }

  static boolean isVariableScale(Schema schema) {
    return schema.getType() == Schema.Type.RECORD
        && schema.getFullName().equals(BinaryDecimals.VARIABLE_SCALE)
        && schema.getFields().stream()
            .map(field -> field.schema().getType())
            .toList()
            .equals(List.of(Schema.Type.INT, Schema.Type.BYTES));
  }

  private static DataType toSpark(Schema schema, Set<String> enclosing) {
    return switch (schema.getType()) {
      case BOOLEAN -> DataTypes.BooleanType;
      case INT -> timeCount(schema).map(TemporalLogicalType::type).orElse(DataTypes.IntegerType);
      case LONG -> timeCount(schema).map(TemporalLogicalType::type).orElse(DataTypes.LongType);
      case FLOAT -> DataTypes.FloatType;
      case DOUBLE -> DataTypes.DoubleType;
      case NULL, ENUM -> DataTypes.StringType;
      case STRING ->
          "io.debezium.time.ZonedTimestamp".equals(schema.getProp(CONNECT_NAME))
              ? DataTypes.TimestampType
              : DataTypes.StringType;
      case BYTES, FIXED ->
          decimal(schema)
              .map(AvroTypes::decimalType)
              .orElse(isUuid(schema) ? DataTypes.StringType : DataTypes.BinaryType);
      case ARRAY -> DataTypes.createArrayType(toSpark(schema.getElementType(), enclosing));
      case MAP ->
          DataTypes.createMapType(DataTypes.StringType, toSpark(schema.getValueType(), enclosing));
      case RECORD -> struct(schema, enclosing);
      case UNION ->
          union(branches(schema).stream().map(branch -> toSpark(branch, enclosing)).toList());
    };
  }

  private static DataType decimalType(LogicalTypes.Decimal decimal) {
    return decimal.getPrecision() > DecimalType.MAX_PRECISION()
        ? DataTypes.StringType
        : DataTypes.createDecimalType(decimal.getPrecision(), decimal.getScale());
  }

  private static DataType struct(Schema record, Set<String> enclosing) {
    if (isVariableScale(record)
        || enclosing.contains(record.getFullName())
        || record.getFields().isEmpty()) {
      return DataTypes.StringType;
    }
    Set<String> inner = new HashSet<>(enclosing);
    inner.add(record.getFullName());
    return DataTypes.createStructType(
        record.getFields().stream()
            .map(
                field ->
                    DataTypes.createStructField(field.name(), toSpark(field.schema(), inner), true))
            .toList());
  }

  private static DataType union(List<DataType> branches) {
    Set<DataType> kinds = Set.copyOf(branches);
    if (kinds.size() <= 1) {
      return branches.isEmpty() ? DataTypes.StringType : branches.get(0);
    } else if (kinds.equals(Set.of(DataTypes.IntegerType, DataTypes.LongType))) {
      return DataTypes.LongType;
    } else if (kinds.equals(Set.of(DataTypes.FloatType, DataTypes.DoubleType))) {
      return DataTypes.DoubleType;
    }
    return DataTypes.createStructType(
        IntStream.range(0, branches.size())
            .mapToObj(
                index -> DataTypes.createStructField(member(index), branches.get(index), true))
            .toList());
  }
}
