package dev.medallion.framework.internal.spark.parquet;

import java.util.Arrays;
import org.apache.parquet.column.statistics.Statistics;
import org.apache.parquet.io.api.Binary;
import org.apache.parquet.schema.LogicalTypeAnnotation;

/** Widens a column's statistics to plainly encoded values. */
final class ColumnStatistics {
  private ColumnStatistics() {}

  static void widen(Statistics<?> bounds, ByteArrayBuilder values) {
    if (values.size() == 0) {
      return;
    }
    switch (bounds.type().getPrimitiveTypeName()) {
      case INT32 -> ints(bounds, values);
      case INT64 -> longs(bounds, values);
      case BINARY -> {
        // Nobody skips by the bounds of raw bytes.
        if (bounds.type().getLogicalTypeAnnotation()
            instanceof LogicalTypeAnnotation.StringLogicalTypeAnnotation) {
          texts(bounds, values);
        }
      }
      default -> others(bounds, values);
    }
  }

  /** Parquet's format allows no NaN as a bound, and wants a zero bound to take in both zeros. */
  static Statistics<?> forFooter(Statistics<?> bounds) {
    if (!bounds.hasNonNullValue()
        || !(bounds.genericGetMax() instanceof Float || bounds.genericGetMax() instanceof Double)) {
      return bounds;
    }
    // This builder applies both rules.
    return Statistics.getBuilderForReading(bounds.type())
        .withMin(bounds.getMinBytes())
        .withMax(bounds.getMaxBytes())
        .withNumNulls(bounds.getNumNulls())
        .build();
  }

  private static void ints(Statistics<?> bounds, ByteArrayBuilder values) {
    int least = Integer.MAX_VALUE;
    int greatest = Integer.MIN_VALUE;
    for (int at = 0; at < values.size(); at += Integer.BYTES) {
      least = Math.min(least, values.intAt(at));
      greatest = Math.max(greatest, values.intAt(at));
    }
    bounds.updateStats(least);
    bounds.updateStats(greatest);
  }

  private static void longs(Statistics<?> bounds, ByteArrayBuilder values) {
    long least = Long.MAX_VALUE;
    long greatest = Long.MIN_VALUE;
    for (int at = 0; at < values.size(); at += Long.BYTES) {
      least = Math.min(least, values.longAt(at));
      greatest = Math.max(greatest, values.longAt(at));
    }
    bounds.updateStats(least);
    bounds.updateStats(greatest);
  }

  private static void texts(Statistics<?> bounds, ByteArrayBuilder values) {
    int least = 0;
    int greatest = 0;
    for (int at = 0; at < values.size(); at += Integer.BYTES + values.intAt(at)) {
      if (compare(values, at, least) < 0) {
        least = at;
      } else if (compare(values, at, greatest) > 0) {
        greatest = at;
      }
    }
    bounds.updateStats(
        Binary.fromReusedByteArray(values.array(), least + Integer.BYTES, values.intAt(least)));
    bounds.updateStats(
        Binary.fromReusedByteArray(
            values.array(), greatest + Integer.BYTES, values.intAt(greatest)));
  }

  private static int compare(ByteArrayBuilder values, int one, int other) {
    int first = one + Integer.BYTES;
    int second = other + Integer.BYTES;
    return Arrays.compareUnsigned(
        values.array(),
        first,
        first + values.intAt(one),
        values.array(),
        second,
        second + values.intAt(other));
  }

  private static void others(Statistics<?> bounds, ByteArrayBuilder values) {
    int width = ColumnChunk.widthOf(bounds.type());
    for (int at = 0; at < values.size(); at += width) {
      switch (bounds.type().getPrimitiveTypeName()) {
        case BOOLEAN -> bounds.updateStats(values.array()[at] != 0);
        case FLOAT -> bounds.updateStats(Float.intBitsToFloat(values.intAt(at)));
        case DOUBLE -> bounds.updateStats(Double.longBitsToDouble(values.longAt(at)));
        default -> bounds.updateStats(Binary.fromReusedByteArray(values.array(), at, width));
      }
    }
  }
}
