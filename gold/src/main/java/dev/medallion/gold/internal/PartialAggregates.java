package dev.medallion.gold.internal;

import static org.apache.spark.sql.functions.avg;
import static org.apache.spark.sql.functions.coalesce;
import static org.apache.spark.sql.functions.count;
import static org.apache.spark.sql.functions.count_if;
import static org.apache.spark.sql.functions.max;
import static org.apache.spark.sql.functions.min;
import static org.apache.spark.sql.functions.sum;
import static org.apache.spark.sql.functions.try_divide;
import static org.apache.spark.sql.functions.udf;

import dev.medallion.framework.internal.spark.SqlExpression;
import dev.medallion.framework.internal.transform.grouping.AggregateCalls;
import dev.medallion.framework.internal.transform.grouping.AliasedExpression;
import dev.medallion.framework.internal.transform.grouping.GroupByQuery;
import dev.medallion.internal.Schemas;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BinaryOperator;
import java.util.stream.Stream;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.api.java.UDF2;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.DoubleType;
import org.jspecify.annotations.Nullable;

/**
 * A query's aggregates, taken apart into counts, sums, minima and maxima, which two sets of rows
 * can combine exactly. A part that is not itself one of the table's columns is stored in a hidden
 * one.
 *
 * @param results each aggregate, in terms of the parts
 */
record PartialAggregates(List<Part> parts, Map<String, Column> results) {
  /** One stored value: how rows give it, and how two of it combine. */
  record Part(String name, Column aggregate, BinaryOperator<Column> combine) {}

  /** Adding decimals of this precision would cost Spark a digit of their scale. */
  private static final int FULL_PRECISION = 38;

  /** The parts, unless an aggregate cannot be computed from any. */
  static Optional<PartialAggregates> of(GroupByQuery grouping, Dataset<Row> source) {
    Dataset<Row> input = grouping.windowed(source);
    List<Part> parts = new ArrayList<>();
    Map<String, Column> results = new LinkedHashMap<>();
    for (AliasedExpression aggregate : grouping.aggregates()) {
      Splitter splitter = new Splitter(aggregate, input, grouping.calls(input.schema()));
      results.put(aggregate.name(), aggregate.sql().rewriteCalls(splitter::split));
      parts.addAll(splitter.parts);
    }
    PartialAggregates partials = new PartialAggregates(parts, results);
    Dataset<Row> stored = partials.reduce(grouping, source, List.of());
    return results.values().stream().allMatch(result -> follows(result, stored))
        ? Optional.of(partials)
        : Optional.empty();
  }

  /** The keys and parts of some rows, and any {@code more} aggregates. */
  Dataset<Row> reduce(GroupByQuery grouping, Dataset<Row> rows, List<Column> more) {
    return GroupByQuery.summarise(
        grouping.windowed(rows).groupBy(grouping.keyColumns()),
        Stream.concat(parts.stream().map(part -> part.aggregate().as(part.name())), more.stream())
            .toList());
  }

  private static boolean follows(Column result, Dataset<Row> stored) {
    try {
      return SqlExpression.isRowWise(stored, result);
    } catch (
        Exception
            needsTheRows) { // Scala throws the checked AnalysisException without declaring it.
      return false;
    }
  }

  /** Replaces the calls within one aggregate by their parts. */
  private static final class Splitter {
    private final AliasedExpression aggregate;
    private final Dataset<Row> input;
    private final AggregateCalls calls;
    private final List<Part> parts = new ArrayList<>();

    Splitter(AliasedExpression aggregate, Dataset<Row> input, AggregateCalls calls) {
      this.aggregate = aggregate;
      this.input = input;
      this.calls = calls;
    }

    Optional<Column> split(SqlExpression.Call call) {
      if (AggregateCalls.isFirst(call) || AggregateCalls.isLast(call)) {
        Column ordered = calls.ordered(call);
        Column winner =
            AggregateCalls.isFirst(call)
                ? hidden(min(ordered), functions::least)
                : hidden(max(ordered), functions::greatest);
        return Optional.of(winner.getField(AggregateCalls.VALUE));
      }
      if (call.distinct() || call.arguments().size() > 1) {
        return Optional.empty();
      }
      Column argument = AggregateCalls.argument(call);
      return switch (call.name()) {
        case "count" -> Optional.of(part(call, count(argument), Splitter::add));
        case "count_if" -> Optional.of(part(call, count_if(argument), Splitter::add));
        case "min" -> Optional.of(part(call, min(argument), functions::least));
        case "max" -> Optional.of(part(call, max(argument), functions::greatest));
        case "sum" ->
            addsExactly(sum(argument))
                ? Optional.of(part(call, sum(argument), Splitter::add))
                : Optional.empty();
        case "avg", "mean" -> average(argument);
        default -> Optional.empty();
      };
    }

    private Optional<Column> average(Column argument) {
      DataType type = typeOf(avg(argument));
      if (type instanceof DoubleType) {
        return Optional.of(
            try_divide(
                hidden(sum(argument.cast(type)), Splitter::add),
                hidden(count(argument), Splitter::add)));
      }
      if (!(type instanceof DecimalType decimal) || !addsExactly(sum(argument))) {
        return Optional.empty();
      }
      // Spark's own division rounds to its own scale first, and rounding twice can differ.
      int scale = decimal.scale();
      UDF2<BigDecimal, Long, @Nullable BigDecimal> divide =
          (total, rows) ->
              total == null
                  ? null
                  : total.divide(BigDecimal.valueOf(rows), scale, RoundingMode.HALF_UP);
      return Optional.of(
          udf(divide, decimal)
              .apply(hidden(sum(argument), Splitter::add), hidden(count(argument), Splitter::add)));
    }

    private Column part(SqlExpression.Call call, Column partial, BinaryOperator<Column> combine) {
      boolean whole =
          aggregate
              .sql()
              .call()
              .filter(outermost -> outermost.name().equals(call.name()))
              .isPresent();
      return whole ? stored(aggregate.name(), partial, combine) : hidden(partial, combine);
    }

    private Column hidden(Column partial, BinaryOperator<Column> combine) {
      return stored("_" + aggregate.name() + "_part" + parts.size(), partial, combine);
    }

    private Column stored(String name, Column partial, BinaryOperator<Column> combine) {
      DataType type = typeOf(partial).asNullable();
      parts.add(new Part(name, partial, (one, other) -> combine.apply(one, other).cast(type)));
      return Schemas.column(name);
    }

    private boolean addsExactly(Column sum) {
      return !(typeOf(sum) instanceof DecimalType decimal) || decimal.precision() < FULL_PRECISION;
    }

    private DataType typeOf(Column partial) {
      return input.select(partial).schema().fields()[0].dataType();
    }

    private static Column add(Column one, Column other) {
      return coalesce(one.plus(other), one, other);
    }
  }
}
