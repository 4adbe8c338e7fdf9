package dev.medallion.formats.internal.columns;

import dev.medallion.formats.internal.Findings;
import dev.medallion.formats.internal.Limits;
import dev.medallion.formats.internal.RecordDecoder;
import dev.medallion.formats.internal.Unreadable;
import dev.medallion.formats.internal.values.Spelling;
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
  private final StructConversion unmarked;
  private final StructConversion withPoint;
  private final StructConversion withComma;

  public ColumnDecoder(StructType from, StructType to, Spelling spelling, Limits limits) {
    width = from.size();
    unmarked = new StructConversion(from, to, new Conversions(spelling, limits));
    withPoint =
        new StructConversion(from, to, new Conversions(spelling.withDecimalHint('.'), limits));
    withComma =
        new StructConversion(from, to, new Conversions(spelling.withDecimalHint(','), limits));
  }

  @Override
  public void decode(Object input, @Nullable Object[] row, Findings findings) {
    InternalRow record = (InternalRow) input;
    if (!record.isNullAt(width)) {
      throw new Unreadable(record.getString(width));
    }
    UTF8String mark =
        record.isNullAt(width + 1) ? UTF8String.EMPTY_UTF8 : record.getUTF8String(width + 1);
    StructConversion conversion =
        mark.numBytes() != 1 ? unmarked : mark.getByte(0) == ',' ? withComma : withPoint;
    conversion.fill(row, record, findings);
  }
}
