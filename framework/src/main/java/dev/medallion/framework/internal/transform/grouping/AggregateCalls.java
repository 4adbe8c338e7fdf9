package dev.medallion.framework.internal.transform.grouping;

import static org.apache.spark.sql.functions.count_distinct;
import static org.apache.spark.sql.functions.lit;
import static org.apache.spark.sql.functions.max;
import static org.apache.spark.sql.functions.min;
import static org.apache.spark.sql.functions.not;
import static org.apache.spark.sql.functions.struct;
import static org.apache.spark.sql.functions.when;

import dev.medallion.framework.internal.spark.SqlExpression;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;

/**
 * Spark's aggregates, with {@code count_distinct}, and with a {@code first} and {@code last} that
 * go by time instead of by the accident of which row is read first.
 *
 * @param order what {@code first} and {@code last} go by: a time, then whatever breaks its ties
 */
public record AggregateCalls(List<Column> order) {
  private static final Set<String> FIRST = Set.of("first", "first_value", "any_value");
  private static final Set<String> LAST = Set.of("last", "last_value");

  /** The field of {@link #ordered} that holds the value. */
  public static final String VALUE = "value";

  public Column toColumn(SqlExpression aggregate) {
    return aggregate.rewriteCalls(this::rewrite);
  }

  public static boolean isFirst(SqlExpression.Call call) {
    return FIRST.contains(call.name());
  }

  public static boolean isLast(SqlExpression.Call call) {
    return LAST.contains(call.name());
  }

  /** The call's first argument, which is null in the rows that its filter leaves out. */
  public static Column argument(SqlExpression.Call call) {
    return filtered(call, call.arguments().isEmpty() ? lit(1) : call.arguments().get(0).column());
  }

  /**
   * For {@code first} and {@code last}: the value behind its order, of which the least or greatest
   * wins.
   */
  public Column ordered(SqlExpression.Call call) {
    if (order.isEmpty() || call.arguments().isEmpty()) {
      throw new IllegalArgumentException(
          call.name() + " needs a value, and a time to go by. Set event-time, or order-by.");
    }
    Column value = call.arguments().get(0).column();
    Column[] fields =
        Stream.concat(
                IntStream.range(0, order.size())
                    .mapToObj(index -> order.get(index).as("order" + index)),
                Stream.of(value.as(VALUE)))
            .toArray(Column[]::new);
    Column ignoresNulls =
        call.arguments().size() > 1 ? call.arguments().get(1).column() : lit(call.ignoresNulls());
    return filtered(
        call,
        when(
            order.get(0).isNotNull().and(value.isNotNull().or(not(ignoresNulls))), struct(fields)));
  }

  private Optional<Column> rewrite(SqlExpression.Call call) {
    if (isFirst(call) || isLast(call)) {
      return Optional.of((isFirst(call) ? min(ordered(call)) : max(ordered(call))).getField(VALUE));
    }
    if (call.name().equals("count_distinct") && !call.arguments().isEmpty()) {
      return Optional.of(
          count_distinct(
              argument(call),
              call.arguments().stream().skip(1).map(SqlExpression::column).toArray(Column[]::new)));
    }
    return Optional.empty();
  }

  private static Column filtered(SqlExpression.Call call, Column value) {
    return call.filter().map(condition -> when(condition, value)).orElse(value);
  }
}
