package dev.medallion.framework.internal.delta;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DateType;
import org.apache.spark.sql.types.IntegralType;
import org.apache.spark.sql.types.TimestampType;

/**
 * The values of one column that a batch cares about, as closed ranges: microseconds for a
 * timestamp, days for a date, or the number itself.
 */
public record ValueRanges(List<Span> spans, boolean includesNull) {
  /** From {@code first} to {@code last}, both included. */
  public record Span(long first, long last) {}

  /** Days are bounded apart, so that one stray record does not span all the years between. */
  public static final long MICROS_IN_A_DAY = TimeUnit.DAYS.toMicros(1);

  private static final int MOST_IN_A_CONDITION = 8;

  /** Sorts the spans and joins those that touch. */
  public ValueRanges {
    List<Span> joined = new ArrayList<>();
    for (Span next : spans.stream().sorted(Comparator.comparingLong(Span::first)).toList()) {
      Span open = joined.isEmpty() ? null : joined.get(joined.size() - 1);
      if (open != null && next.first() <= open.last()) {
        joined.set(joined.size() - 1, new Span(open.first(), Math.max(open.last(), next.last())));
      } else {
        joined.add(next);
      }
    }
    spans = List.copyOf(joined);
  }

  /** Whether spans can describe a column of this type. */
  public static boolean describe(DataType type) {
    return type instanceof TimestampType
        || type instanceof DateType
        || type instanceof IntegralType;
  }

  /** The spans in rows whose two columns from {@code index} on are a least and a greatest value. */
  public static ValueRanges of(List<Row> bounds, int index) {
    return new ValueRanges(
        bounds.stream()
            .filter(row -> !row.isNullAt(index))
            .map(row -> new Span(row.getLong(index), row.getLong(index + 1)))
            .toList(),
        bounds.stream().anyMatch(row -> row.isNullAt(index)));
  }

  public ValueRanges widened(long before, long after) {
    return new ValueRanges(
        spans.stream()
            .map(
                span ->
                    new Span(
                        com.google.common.math.LongMath.saturatedSubtract(span.first(), before),
                        com.google.common.math.LongMath.saturatedAdd(span.last(), after)))
            .toList(),
        includesNull);
  }

  /** A condition on a timestamp that holds at least within the spans, for Parquet to skip by. */
  public Column admit(Column timestamp) {
    List<Span> few =
        spans.size() <= MOST_IN_A_CONDITION
            ? spans
            : List.of(new Span(spans.get(0).first(), spans.get(spans.size() - 1).last()));
    return few.stream()
        .map(
            span ->
                timestamp.between(
                    functions.timestamp_micros(functions.lit(span.first())),
                    functions.timestamp_micros(functions.lit(span.last()))))
        .reduce(includesNull ? timestamp.isNull() : functions.lit(false), Column::or);
  }

  boolean overlap(long least, long greatest) {
    return spans.stream().anyMatch(span -> span.first() <= greatest && span.last() >= least);
  }
}
