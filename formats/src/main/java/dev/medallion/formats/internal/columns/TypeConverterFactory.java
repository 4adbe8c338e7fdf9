package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.json.JsonReaderFactory;
import dev.medallion.formats.internal.json.JsonWriter;
import dev.medallion.formats.internal.record.MapBuilder;
import dev.medallion.formats.internal.spark.CatalystValues;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.formats.internal.values.ScalarConverter;
import java.time.LocalDate;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.BinaryType;
import org.apache.spark.sql.types.BooleanType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DateType;
import org.apache.spark.sql.types.Decimal;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.DoubleType;
import org.apache.spark.sql.types.FloatType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.NumericType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.TimestampType;
import org.jspecify.annotations.Nullable;

/** Builds the conversion between any two Spark types. Its conversions are for one thread. */
public final class TypeConverterFactory {
  private final JsonReaderFactory json;
  private final ParseOptions options;

  public TypeConverterFactory(ParseOptions options) {
    this.json = new JsonReaderFactory(options);
    this.options = options;
  }

  public TypeConverter between(DataType from, DataType to) {
    boolean same = DataType.equalsIgnoreNullability(from, to);
    if (same && !(from instanceof StringType && !options.nullValues().isEmpty())) {
      return (value, report) -> value;
    } else if (from instanceof StringType) {
      return fromText(to);
    } else if (from instanceof StructType source && to instanceof StructType target) {
      StructConverter struct = new StructConverter(source, target, this);
      return (value, report) -> {
        Object[] row = new Object[target.size()];
        struct.fill(row, value, report);
        return CatalystValues.row(row);
      };
    } else if (from instanceof ArrayType source && to instanceof ArrayType target) {
      return array(source.elementType(), between(source.elementType(), target.elementType()));
    } else if (from instanceof MapType source && to instanceof MapType target) {
      return map(
          source,
          between(source.keyType(), target.keyType()),
          between(source.valueType(), target.valueType()));
    }
    return ScalarConverter.supports(from) && ScalarConverter.supports(to)
        ? converter(from, ScalarConverter.of(to, options))
        : throughJson(from, to);
  }

  private TypeConverter fromText(DataType to) {
    if (to instanceof BinaryType || !ScalarConverter.supports(to)) {
      JsonReaderFactory.FromText reader = json.fromText(to);
      return (value, report) -> reader.read(value.toString(), report);
    }
    ScalarConverter converter = ScalarConverter.of(to, options);
    char[] scratch = new char[64];
    return (value, report) -> {
      int length = CatalystValues.copyAscii(value, scratch);
      return length < 0 ? converter.text(value.toString()) : converter.text(scratch, 0, length);
    };
  }

  private static TypeConverter converter(DataType from, ScalarConverter to) {
    if (from instanceof DecimalType) {
      return (value, report) -> to.decimal(((Decimal) value).toJavaBigDecimal());
    } else if (from instanceof DoubleType) {
      return (value, report) -> to.fromDouble((double) value);
    } else if (from instanceof FloatType) {
      return (value, report) -> to.fromFloat((float) value);
    } else if (from instanceof NumericType) {
      return (value, report) -> to.fromLong(((Number) value).longValue());
    } else if (from instanceof BooleanType) {
      return (value, report) -> to.fromBoolean((boolean) value);
    } else if (from instanceof BinaryType) {
      return (value, report) -> to.bytes((byte[]) value);
    } else if (from instanceof DateType) {
      return (value, report) -> to.date(LocalDate.ofEpochDay((int) value));
    } else if (from instanceof TimestampType) {
      return (value, report) -> to.instant(CatalystValues.instant((long) value));
    }
    return (value, report) -> to.local(CatalystValues.localDateTime((long) value));
  }

  /** For shapes that differ, such as a struct bound for a map, for text or for a variant. */
  private TypeConverter throughJson(DataType from, DataType to) {
    JsonWriter writer = new JsonWriter(from);
    JsonReaderFactory.FromText reader = json.fromJson(to);
    return (value, report) -> reader.read(writer.text(value), report);
  }

  private static TypeConverter array(DataType type, TypeConverter element) {
    return (value, report) -> {
      @Nullable Object[] result = new Object[CatalystValues.size(value)];
      report.enter();
      for (int index = 0; index < result.length; index++) {
        report.at(index);
        result[index] =
            TypeConverter.applyOrReject(element, CatalystValues.get(value, index, type), report);
      }
      report.leave();
      return CatalystValues.array(result);
    };
  }

  private static TypeConverter map(MapType type, TypeConverter key, TypeConverter item) {
    return (value, report) -> {
      Object keys = CatalystValues.keys(value);
      MapBuilder entries = new MapBuilder();
      report.enter();
      for (int index = 0; index < CatalystValues.size(keys); index++) {
        Object name = CatalystValues.get(keys, index, type.keyType());
        report.at(String.valueOf(name));
        entries.put(
            TypeConverter.applyOrReject(key, name, report),
            TypeConverter.applyOrReject(
                item,
                CatalystValues.get(CatalystValues.values(value), index, type.valueType()),
                report),
            report);
      }
      report.leave();
      return entries.build();
    };
  }
}
