package dev.medallion.gold.internal.spark;

import dev.medallion.framework.internal.delta.ValueRanges;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.And;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.GreaterThanOrEqual;
import org.apache.spark.sql.catalyst.expressions.IsNull;
import org.apache.spark.sql.catalyst.expressions.LessThanOrEqual;
import org.apache.spark.sql.catalyst.expressions.Literal;
import org.apache.spark.sql.catalyst.expressions.Or;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.TimestampNTZType;
import org.apache.spark.unsafe.types.UTF8String;

/**
 * A few closed ranges that hold all values of one key column, for skipping files and row groups.
 * Whole numbers, dates and times are held as {@link Long}, and text as {@link UTF8String}.
 */
final class KeyRanges implements Serializable {
  private static final long serialVersionUID = 1L;
  private static final int MOST_RANGES = 8;
  private static final int MOST_BUFFERED = 4096;

  private record Range(Object first, Object last) implements Serializable {}

  private final DataType type;
  private final List<Range> ranges = new ArrayList<>();
  private boolean hasNull;

  KeyRanges(DataType type) {
    this.type = type;
  }

  static boolean supports(DataType type) {
    return ValueRanges.describe(type)
        || type instanceof TimestampNTZType
        || type.equals(DataTypes.StringType);
  }

  boolean hasNull() {
    return hasNull;
  }

  void add(InternalRow row, int ordinal) {
    if (row.isNullAt(ordinal)) {
      hasNull = true;
      return;
    }
    Object value =
        row.get(ordinal, type) instanceof Number number
            ? (Object) number.longValue()
            : row.getUTF8String(ordinal).copy();
    ranges.add(new Range(value, value));
    if (ranges.size() > MOST_BUFFERED) {
      compact();
    }
  }

  KeyRanges merge(KeyRanges other) {
    ranges.addAll(other.ranges);
    hasNull |= other.hasNull;
    return compact();
  }

  /** Joins the ranges, all but across the widest gaps. */
  KeyRanges compact() {
    ranges.sort((one, other) -> compare(one.first(), other.first()));
    List<Range> apart = new ArrayList<>();
    for (Range next : ranges) {
      Range last = apart.isEmpty() ? null : apart.get(apart.size() - 1);
      if (last == null || compare(next.first(), last.last()) > 0) {
        apart.add(next);
      } else if (compare(next.last(), last.last()) > 0) {
        apart.set(apart.size() - 1, new Range(last.first(), next.last()));
      }
    }
    int[] starts =
        IntStream.concat(
                IntStream.of(0, apart.size()),
                IntStream.range(1, apart.size())
                    .boxed()
                    .sorted(
                        Comparator.comparingDouble(
                            index -> -gap(apart.get(index - 1).last(), apart.get(index).first())))
                    .limit(MOST_RANGES - 1)
                    .mapToInt(Integer::intValue))
            .distinct()
            .sorted()
            .toArray();
    ranges.clear();
    IntStream.range(1, starts.length)
        .forEach(
            index ->
                ranges.add(
                    new Range(
                        apart.get(starts[index - 1]).first(),
                        apart.get(starts[index] - 1).last())));
    return this;
  }

  /**
   * A condition on a plain column that holds wherever {@code key} is within the ranges, if there is
   * one.
   */
  Optional<Expression> condition(ColumnOffset key, boolean nullMatches) {
    Attribute column = key.column();
    Expression nulls = hasNull && nullMatches ? new IsNull(column) : Literal.FalseLiteral();
    if (column == null
        || ranges.stream()
            .anyMatch(
                range ->
                    range.first() instanceof UTF8String text
                        && !(text.isValid() && ((UTF8String) range.last()).isValid()))) {
      return Optional.empty();
    }
    return Optional.of(
        ranges.stream()
            .<Expression>map(
                range ->
                    range.first() instanceof Long first
                        ? key.between(first, (Long) range.last(), type)
                        : new And(
                            new GreaterThanOrEqual(column, new Literal(range.first(), type)),
                            new LessThanOrEqual(column, new Literal(range.last(), type))))
            .reduce(nulls, Or::new));
  }

  private static int compare(Object one, Object other) {
    return one instanceof Long number
        ? number.compareTo((Long) other)
        : ((UTF8String) one).binaryCompare((UTF8String) other);
  }

  /** Two texts are the further apart, the sooner they differ. */
  private static double gap(Object one, Object next) {
    return one instanceof Long number
        ? (double) (Long) next - number
        : -Arrays.mismatch(((UTF8String) one).getBytes(), ((UTF8String) next).getBytes());
  }
}
