package dev.medallion.formats.internal.record;

import dev.medallion.framework.internal.MetadataColumns;
import dev.medallion.internal.Schemas;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.util.ArrayData;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** A record as it came from Kafka. Other sources give the value alone. */
public record RawRecord(byte[] value, byte @Nullable [] key, @Nullable ArrayData headers) {
  /** The input that {@link #of} reads, which is null where the value is. */
  public static Column column(StructType input) {
    Column value = functions.col(MetadataColumns.RAW_VALUE);
    return functions.when(
        value.isNotNull(),
        functions.struct(
            value,
            part(input, MetadataColumns.RAW_KEY),
            part(input, MetadataColumns.KAFKA_HEADERS)));
  }

  public static RawRecord of(Object input) {
    InternalRow row = (InternalRow) input;
    return new RawRecord(
        row.getBinary(0),
        row.isNullAt(1) ? null : row.getBinary(1),
        row.isNullAt(2) ? null : row.getArray(2));
  }

  private static Column part(StructType input, String name) {
    return (Schemas.has(input, name) ? functions.col(name) : functions.lit(null))
        .cast(MetadataColumns.KAFKA_RECORD.apply(name).dataType());
  }
}
