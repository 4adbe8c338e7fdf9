package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.json.JsonReaderFactory;
import dev.medallion.formats.internal.json.JsonWriter;
import dev.medallion.formats.internal.record.MapBuilder;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.values.ParseOptions;
import dev.medallion.formats.internal.values.ScalarConverter;
import java.time.LocalDate;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.expressions.SpecializedGetters;
import org.apache.spark.sql.catalyst.util.ArrayData;
import org.apache.spark.sql.catalyst.util.DateTimeUtils;
import org.apache.spark.sql.catalyst.util.GenericArrayData;
import org.apache.spark.sql.catalyst.util.MapData;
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
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;

/** Builds the conversion between any two Spark types. Its conversions are for one thread. */
public final class TypeConverterFactory {
  private final JsonReaderFactory json;
  private final ParseOptions spelling;

  public TypeConverterFactory(ParseOptions spelling, RecordLimits limits) {
    this.json = new JsonReaderFactory(spelling, limits);
    this.spelling = spelling;
  }

  public TypeConverter between(DataType from, DataType to) {
    boolean same = DataType.equalsIgnoreNullability(from, to);
    if (same && !(from instanceof StringType && !spelling.nullValues().isEmpty())) {
      return (value, findings) -> value;
    } else if (from instanceof StringType) {
      return fromText(to);
    } else if (from instanceof StructType source && to instanceof StructType target) {
      StructConverter struct = new StructConverter(source, target, this);
      return (value, findings) -> {
        Object[] row = new Object[target.size()];
        struct.fill(row, (InternalRow) value, findings);
        return new GenericInternalRow(row);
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
        ? scalar(from, ScalarConverter.of(to, spelling))
        : throughJson(from, to);
  }

  private TypeConverter fromText(DataType to) {
    if (to instanceof BinaryType || !ScalarConverter.supports(to)) {
      JsonReaderFactory.FromText reader = json.fromText(to);
      return (value, findings) -> reader.read(value.toString(), findings);
    }
    ScalarConverter scalar = ScalarConverter.of(to, spelling);
    char[] scratch = new char[64];
    return (value, findings) -> {
      UTF8String text = (UTF8String) value;
      int length = text.numBytes();
      for (int index = 0; index < length; index++) {
        byte next = text.getByte(index);
        if (next < 0 || length > scratch.length) {
          return scalar.text(text.toString());
        }
        scratch[index] = (char) next;
      }
      return scalar.text(scratch, 0, length);
    };
  }

  private static TypeConverter scalar(DataType from, ScalarConverter to) {
    if (from instanceof DecimalType) {
      return (value, findings) -> to.decimal(((Decimal) value).toJavaBigDecimal());
    } else if (from instanceof DoubleType) {
      return (value, findings) -> to.float64((double) value);
    } else if (from instanceof FloatType) {
      return (value, findings) -> to.float32((float) value);
    } else if (from instanceof NumericType) {
      return (value, findings) -> to.whole(((Number) value).longValue());
    } else if (from instanceof BooleanType) {
      return (value, findings) -> to.flag((boolean) value);
    } else if (from instanceof BinaryType) {
      return (value, findings) -> to.bytes((byte[]) value);
    } else if (from instanceof DateType) {
      return (value, findings) -> to.date(LocalDate.ofEpochDay((int) value));
    } else if (from instanceof TimestampType) {
      return (value, findings) -> to.instant(DateTimeUtils.microsToInstant((long) value));
    }
    return (value, findings) -> to.local(DateTimeUtils.microsToLocalDateTime((long) value));
  }

  /** For shapes that differ, such as a struct bound for a map, for text or for a variant. */
  private TypeConverter throughJson(DataType from, DataType to) {
    JsonWriter writer = new JsonWriter(from);
    JsonReaderFactory.FromText reader = json.fromJson(to);
    return (value, findings) -> reader.read(writer.text(value), findings);
  }

  private static TypeConverter array(DataType type, TypeConverter element) {
    return (value, findings) -> {
      ArrayData items = (ArrayData) value;
      @Nullable Object[] result = new Object[items.numElements()];
      findings.enter();
      for (int index = 0; index < result.length; index++) {
        findings.at(index);
        result[index] = TypeConverter.applyOrReject(element, get(items, index, type), findings);
      }
      findings.leave();
      return new GenericArrayData(result);
    };
  }

  private static TypeConverter map(MapType type, TypeConverter key, TypeConverter item) {
    return (value, findings) -> {
      MapData map = (MapData) value;
      MapBuilder entries = new MapBuilder();
      findings.enter();
      for (int index = 0; index < map.numElements(); index++) {
        Object name = map.keyArray().get(index, type.keyType());
        findings.at(name.toString());
        entries.put(
            TypeConverter.applyOrReject(key, name, findings),
            TypeConverter.applyOrReject(
                item, get(map.valueArray(), index, type.valueType()), findings),
            findings);
      }
      findings.leave();
      return entries.toMap();
    };
  }

  public static @Nullable Object get(SpecializedGetters values, int index, DataType type) {
    return values.isNullAt(index) ? null : values.get(index, type);
  }
}
