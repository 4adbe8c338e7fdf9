package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.Limits;
import dev.medallion.formats.internal.MapEntries;
import dev.medallion.formats.internal.json.JsonValues;
import dev.medallion.formats.internal.json.JsonWriter;
import dev.medallion.formats.internal.values.Scalar;
import dev.medallion.formats.internal.values.Spelling;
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
public final class Conversions {
  private final JsonValues json;
  private final Spelling spelling;

  public Conversions(Spelling spelling, Limits limits) {
    this.json = new JsonValues(spelling, limits);
    this.spelling = spelling;
  }

  public Conversion between(DataType from, DataType to) {
    boolean same = DataType.equalsIgnoreNullability(from, to);
    if (same && !(from instanceof StringType && !spelling.nullValues().isEmpty())) {
      return (value, findings) -> value;
    } else if (from instanceof StringType) {
      return fromText(to);
    } else if (from instanceof StructType source && to instanceof StructType target) {
      StructConversion struct = new StructConversion(source, target, this);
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
    return Scalar.supports(from) && Scalar.supports(to)
        ? scalar(from, Scalar.of(to, spelling))
        : throughJson(from, to);
  }

  private Conversion fromText(DataType to) {
    if (to instanceof BinaryType || !Scalar.supports(to)) {
      JsonValues.FromText reader = json.fromText(to);
      return (value, findings) -> reader.read(value.toString(), findings);
    }
    Scalar scalar = Scalar.of(to, spelling);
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

  private static Conversion scalar(DataType from, Scalar to) {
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
  private Conversion throughJson(DataType from, DataType to) {
    JsonWriter writer = new JsonWriter(from);
    JsonValues.FromText reader = json.fromJson(to);
    return (value, findings) -> reader.read(writer.text(value), findings);
  }

  private static Conversion array(DataType type, Conversion element) {
    return (value, findings) -> {
      ArrayData items = (ArrayData) value;
      @Nullable Object[] result = new Object[items.numElements()];
      findings.enter();
      for (int index = 0; index < result.length; index++) {
        findings.at(index);
        result[index] = Conversion.applyOrReject(element, get(items, index, type), findings);
      }
      findings.leave();
      return new GenericArrayData(result);
    };
  }

  private static Conversion map(MapType type, Conversion key, Conversion item) {
    return (value, findings) -> {
      MapData map = (MapData) value;
      MapEntries entries = new MapEntries();
      findings.enter();
      for (int index = 0; index < map.numElements(); index++) {
        Object name = map.keyArray().get(index, type.keyType());
        findings.at(name.toString());
        entries.put(
            Conversion.applyOrReject(key, name, findings),
            Conversion.applyOrReject(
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
