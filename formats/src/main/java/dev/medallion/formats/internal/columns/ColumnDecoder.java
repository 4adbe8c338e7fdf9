package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.record.DecodeReport;
import dev.medallion.formats.internal.record.MalformedRecordException;
import dev.medallion.formats.internal.record.RecordDecoder;
import dev.medallion.formats.internal.record.RecordLimits;
import dev.medallion.formats.internal.values.ParseOptions;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.unsafe.types.UTF8String;
import org.jspecify.annotations.Nullable;

/**
 * Conforms a record that has columns of its own. Its input is a struct of those columns, the reason
 * why the source could not split it, and the decimal mark of its file.
 */
public final class ColumnDecoder implements RecordDecoder {
  private final int width;
  private final StructConverter unmarked;
  private final StructConverter withPoint;
  private final StructConverter withComma;

  public ColumnDecoder(StructType from, StructType to, ParseOptions spelling, RecordLimits limits) {
    width = from.size();
    unmarked = new StructConverter(from, to, new TypeConverterFactory(spelling, limits));
    withPoint =
        new StructConverter(
            from, to, new TypeConverterFactory(spelling.withDecimalHint('.'), limits));
    withComma =
        new StructConverter(
            from, to, new TypeConverterFactory(spelling.withDecimalHint(','), limits));
  }

  @Override
  public void decode(Object input, @Nullable Object[] row, DecodeReport findings) {
    InternalRow record = (InternalRow) input;
    if (!record.isNullAt(width)) {
      throw new MalformedRecordException(record.getString(width));
    }
    UTF8String mark =
        record.isNullAt(width + 1) ? UTF8String.EMPTY_UTF8 : record.getUTF8String(width + 1);
    StructConverter conversion =
        mark.numBytes() != 1 ? unmarked : mark.getByte(0) == ',' ? withComma : withPoint;
    conversion.fill(row, record, findings);
  }
}
