package dev.medallion.gold.internal.spark;

import com.google.common.math.LongMath;
import com.google.common.primitives.Ints;
import com.google.common.primitives.Shorts;
import com.google.common.primitives.SignedBytes;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.apache.spark.sql.catalyst.expressions.Add;
import org.apache.spark.sql.catalyst.expressions.And;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.expressions.BinaryArithmetic;
import org.apache.spark.sql.catalyst.expressions.CaseWhen;
import org.apache.spark.sql.catalyst.expressions.Cast;
import org.apache.spark.sql.catalyst.expressions.CreateNamedStruct;
import org.apache.spark.sql.catalyst.expressions.ExprId;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.FromUTCTimestamp;
import org.apache.spark.sql.catalyst.expressions.GetStructField;
import org.apache.spark.sql.catalyst.expressions.GreaterThanOrEqual;
import org.apache.spark.sql.catalyst.expressions.KnownNotNull;
import org.apache.spark.sql.catalyst.expressions.KnownNullable;
import org.apache.spark.sql.catalyst.expressions.LessThanOrEqual;
import org.apache.spark.sql.catalyst.expressions.Literal;
import org.apache.spark.sql.catalyst.expressions.MicrosToTimestamp;
import org.apache.spark.sql.catalyst.expressions.Pmod;
import org.apache.spark.sql.catalyst.expressions.PreciseTimestampConversion;
import org.apache.spark.sql.catalyst.expressions.Remainder;
import org.apache.spark.sql.catalyst.expressions.Subtract;
import org.apache.spark.sql.catalyst.expressions.ToUTCTimestamp;
import org.apache.spark.sql.catalyst.expressions.TruncDate;
import org.apache.spark.sql.catalyst.expressions.TruncTimestamp;
import org.apache.spark.sql.catalyst.expressions.UnixMicros;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DateType;
import org.apache.spark.sql.types.DatetimeType;
import org.apache.spark.sql.types.IntegralType;
import org.apache.spark.sql.types.LongType;
import org.apache.spark.sql.types.TimestampType;
import org.jspecify.annotations.Nullable;

/**
 * Says that an expression is a column plus something from {@code least} to {@code most}; without a
 * column, that it is that something alone. So the keys of {@code date_trunc('hour', at)} or of a
 * window bound {@code at}, which files have statistics of. Dates count in microseconds, as times
 * do.
 */
record ColumnOffset(@Nullable Attribute column, long least, long most) {
  private static final long HOUR = TimeUnit.HOURS.toMicros(1);
  private static final long DAY = 24 * HOUR;

  /** The largest offset of a time zone. */
  private static final long ZONE = 18 * HOUR;

  /** Beyond this, sums could overflow. */
  private static final long FAR = 1L << 58;

  private static final Map<String, Long> UNITS =
      Map.of(
          "second",
          HOUR / 3600,
          "minute",
          HOUR / 60,
          "hour",
          HOUR,
          "day",
          DAY,
          "dd",
          DAY,
          "week",
          7 * DAY,
          "month",
          31 * DAY,
          "mm",
          31 * DAY,
          "quarter",
          92 * DAY,
          "year",
          366 * DAY);

  /**
   * @param produced for a column that an operator makes, expressions between which it lies
   */
  static Optional<ColumnOffset> of(Expression expression, Map<ExprId, List<Expression>> produced) {
    // With a second column, the expression could be null where this one is not.
    return new Analysis(produced)
        .of(expression)
        .filter(offset -> offset.column != null && (expression.references().size() == 1));
  }

  /** Bounds the column, given bounds of the expression, which has the type {@code of}. */
  Expression between(long first, long last, DataType of) {
    Attribute bounded = Objects.requireNonNull(column);
    DataType type = bounded.dataType();
    long from =
        Math.floorDiv(
            LongMath.saturatedSubtract(LongMath.saturatedMultiply(first, scale(of)), most),
            scale(type));
    long to =
        Math.floorDiv(
            LongMath.saturatedSubtract(LongMath.saturatedMultiply(last, scale(of)), least),
            scale(type));
    boolean overflows =
        !(least == 0 && most == 0 && scale(of) == 1 && scale(type) == 1)
            && Math.max(Math.abs((double) first), Math.abs((double) last)) * scale(of) > FAR;
    return overflows
        ? Literal.TrueLiteral()
        : new And(
            new GreaterThanOrEqual(bounded, literal(from, type)),
            new LessThanOrEqual(bounded, literal(to, type)));
  }

  private static long scale(DataType type) {
    return type instanceof DateType ? DAY : 1;
  }

  private static Literal literal(long value, DataType type) {
    return new Literal(
        switch (type.defaultSize()) {
          case 1 -> (Object) SignedBytes.saturatedCast(value);
          case 2 -> (Object) Shorts.saturatedCast(value);
          case 4 -> (Object) Ints.saturatedCast(value);
          default -> (Object) value;
        },
        type);
  }

  private Optional<ColumnOffset> plus(long low, long high) {
    return Optional.of(
            new ColumnOffset(
                column, LongMath.saturatedAdd(least, low), LongMath.saturatedAdd(most, high)))
        .filter(sum -> sum.least > -FAR && sum.most < FAR);
  }

  /** Interval arithmetic on the expressions that time buckets are made of. */
  private record Analysis(Map<ExprId, List<Expression>> produced) {
    Optional<ColumnOffset> of(Expression node) {
      List<Expression> parts = Plans.children(node);
      if (node instanceof GetStructField field) {
        List<Expression> structs =
            field.child() instanceof Attribute column
                ? produced.getOrDefault(column.exprId(), List.of())
                : List.of(field.child());
        return structs.stream().allMatch(CreateNamedStruct.class::isInstance)
            ? hull(
                structs.stream()
                    .map(struct -> Plans.children(struct).get(2 * field.ordinal() + 1))
                    .toList())
            : Optional.empty();
      }
      if (!KeyRanges.supports(node.dataType())) {
        return Optional.empty();
      }
      if (node instanceof Attribute column) {
        return produced.containsKey(column.exprId())
            ? hull(Objects.requireNonNull(produced.get(column.exprId())))
            : Optional.of(new ColumnOffset(column, 0, 0));
      }
      if (node instanceof Literal literal) {
        return literal.value() instanceof Number number && node.dataType() instanceof IntegralType
            ? new ColumnOffset(null, 0, 0).plus(number.longValue(), number.longValue())
            : Optional.empty();
      }
      if (node instanceof UnixMicros
          || node instanceof MicrosToTimestamp
          || node instanceof PreciseTimestampConversion
          || node instanceof KnownNullable
          || node instanceof KnownNotNull) {
        return of(parts.get(0));
      }
      if (node instanceof FromUTCTimestamp || node instanceof ToUTCTimestamp) {
        return parts.get(1).foldable()
            ? of(parts.get(0)).flatMap(time -> time.plus(-ZONE, ZONE))
            : Optional.empty();
      }
      if (node instanceof Cast cast) {
        return cast(cast);
      }
      if (node instanceof TruncTimestamp trunc) {
        return truncated(trunc.timestamp(), trunc.format(), isFixed(trunc.zoneId()) ? 0 : DAY);
      }
      if (node instanceof TruncDate trunc) {
        // For a unit below a week it gives null.
        return truncated(trunc.date(), trunc.format(), 0)
            .filter(
                offset -> !String.valueOf(trunc.format()).matches("(?i)second|minute|hour|day|dd"));
      }
      if (node instanceof CaseWhen choice && choice.elseValue().isDefined()) {
        return hull(
            IntStream.range(0, parts.size())
                .filter(index -> index % 2 == 1 || index == parts.size() - 1)
                .mapToObj(parts::get)
                .toList());
      }
      return node instanceof BinaryArithmetic && node.dataType() instanceof LongType
          ? arithmetic(node, parts.get(0), parts.get(1))
          : Optional.empty();
    }

    private Optional<ColumnOffset> arithmetic(Expression node, Expression left, Expression right) {
      ColumnOffset amount = of(right).filter(offset -> offset.column == null).orElse(null);
      if (amount == null) {
        return Optional.empty();
      }
      if (node instanceof Add) {
        return of(left).flatMap(sum -> sum.plus(amount.least, amount.most));
      }
      if (node instanceof Subtract) {
        return of(left).flatMap(sum -> sum.plus(-amount.most, -amount.least));
      }
      boolean isModulo =
          (node instanceof Pmod || node instanceof Remainder)
              && amount.least > 0
              && of(left).isPresent();
      return isModulo
          ? Optional.of(
              new ColumnOffset(null, node instanceof Pmod ? 0 : 1 - amount.most, amount.most - 1))
          : Optional.empty();
    }

    private Optional<ColumnOffset> cast(Cast cast) {
      DataType from = cast.child().dataType();
      DataType to = cast.dataType();
      if (from instanceof IntegralType
          && to instanceof IntegralType
          && from.defaultSize() <= to.defaultSize()) {
        return of(cast.child());
      }
      if (!(from instanceof DatetimeType && to instanceof DatetimeType)) {
        return Optional.empty();
      }
      boolean zoned =
          (from instanceof TimestampType || to instanceof TimestampType)
              && !cast.zoneId().normalized().equals(ZoneOffset.UTC);
      long shift = zoned ? ZONE : 0;
      return of(cast.child())
          .flatMap(time -> time.plus(-shift - (to instanceof DateType ? DAY - 1 : 0), shift));
    }

    private Optional<ColumnOffset> truncated(Expression time, Expression unit, long slack) {
      Long length =
          unit instanceof Literal literal
              ? UNITS.get(String.valueOf(literal.value()).toLowerCase(Locale.ROOT))
              : null;
      return length == null
          ? Optional.empty()
          : of(time).flatMap(offset -> offset.plus(1 - length - slack, slack));
    }

    private Optional<ColumnOffset> hull(List<Expression> alternatives) {
      List<ColumnOffset> all = alternatives.stream().flatMap(each -> of(each).stream()).toList();
      boolean alike =
          all.size() == alternatives.size()
              && all.stream()
                      .map(each -> Optional.ofNullable(each.column).map(Attribute::exprId))
                      .distinct()
                      .count()
                  == 1;
      return alike
          ? all.stream()
              .reduce(
                  (one, other) ->
                      new ColumnOffset(
                          one.column,
                          Math.min(one.least, other.least),
                          Math.max(one.most, other.most)))
          : Optional.empty();
    }

    private static boolean isFixed(ZoneId zone) {
      return zone.getRules().isFixedOffset();
    }
  }
}
