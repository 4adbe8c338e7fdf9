package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.record.RecordDecoder;
import dev.medallion.formats.internal.spark.CatalystValues;
import dev.medallion.formats.internal.values.ParseOptions;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * Conforms a record that has columns of its own. Its input is a struct of those columns, the reason
 * why the source could not split it, and the decimal mark of its file.
 */
public final class ColumnDecoder implements RecordDecoder {
  private static final Object COMMA = CatalystValues.string(",");

  private final int width;
  private final StructConverter unmarked;
  private final StructConverter withPoint;
  private final StructConverter withComma;

  public ColumnDecoder(StructType from, StructType to, ParseOptions options) {
    width = from.size();
    unmarked = new StructConverter(from, to, new TypeConverterFactory(options));
    withPoint =
        new StructConverter(from, to, new TypeConverterFactory(options.withDecimalHint('.')));
    withComma =
        new StructConverter(from, to, new TypeConverterFactory(options.withDecimalHint(',')));
  }

  @Override
  public void decode(Object input, @Nullable Object[] row, DecodeReport report) {
    Object malformed = CatalystValues.get(input, width, DataTypes.StringType);
    if (malformed != null) {
      throw new MalformedRecordException(malformed.toString());
    }
    Object mark = CatalystValues.get(input, width + 1, DataTypes.StringType);
    (mark == null ? unmarked : mark.equals(COMMA) ? withComma : withPoint).fill(row, input, report);
  }
}
