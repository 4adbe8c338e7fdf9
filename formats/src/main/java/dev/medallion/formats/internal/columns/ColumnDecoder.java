package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.record.RecordDecoder;
import dev.medallion.formats.internal.spark.CatalystValues;
import dev.medallion.formats.internal.values.ParseOptions;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * Conforms a record that has columns of its own. Its input is a struct of those columns, the reason
 * why the source could not split it, the decimal separator of its file, and the fields that the
 * source had no column for.
 */
public final class ColumnDecoder implements RecordDecoder {
  public static final DataType UNKNOWN_FIELDS =
      DataTypes.createMapType(DataTypes.StringType, DataTypes.StringType);

  private static final Object COMMA = CatalystValues.string(",");
  private static final Object POINT = CatalystValues.string(".");

  private record Converters(StructConverter own, RescuedFields rescued) {
    Converters(StructType from, StructType to, ParseOptions options) {
      this(
          new StructConverter(from, to, new TypeConverterFactory(options)),
          new RescuedFields(from, to, options));
    }
  }

  private final int width;
  private final Converters unmarked;
  private final Converters withPoint;
  private final Converters withComma;
  private final Converters withEither;

  public ColumnDecoder(StructType from, StructType to, ParseOptions options) {
    width = from.size();
    unmarked = new Converters(from, to, options);
    withPoint = new Converters(from, to, options.withDecimalHint('.'));
    withComma = new Converters(from, to, options.withDecimalHint(','));
    withEither = new Converters(from, to, options.withDecimalHint(ParseOptions.EITHER_MARK));
  }

  @Override
  public void decode(Object input, @Nullable Object[] row, DecodeReport report) {
    Object malformed = CatalystValues.get(input, width, DataTypes.StringType);
    if (malformed != null) {
      throw new MalformedRecordException(malformed.toString());
    }
    Object mark = CatalystValues.get(input, width + 1, DataTypes.StringType);
    Converters converters = mark == null ? unmarked : convertersFor(mark);
    converters.own().fill(row, input, report);
    Object rescued = CatalystValues.get(input, width + 2, UNKNOWN_FIELDS);
    if (rescued != null) {
      converters
          .rescued()
          .fill(
              row,
              texts(CatalystValues.keys(rescued)),
              texts(CatalystValues.values(rescued)),
              report,
              report::passOn);
    }
  }

  private Converters convertersFor(Object mark) {
    if (mark.equals(COMMA)) {
      return withComma;
    }
    return mark.equals(POINT) ? withPoint : withEither;
  }

  private static List<String> texts(Object array) {
    return IntStream.range(0, CatalystValues.size(array))
        .mapToObj(
            index -> Objects.toString(CatalystValues.get(array, index, DataTypes.StringType), null))
        .toList();
  }
}
