package dev.medallion.gold.internal.spark;

import dev.medallion.framework.internal.spark.ScalaConverters;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.catalyst.expressions.Alias;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.expressions.EqualTo;
import org.apache.spark.sql.catalyst.expressions.ExprId;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.If;
import org.apache.spark.sql.catalyst.expressions.Literal;
import org.apache.spark.sql.catalyst.expressions.NamedExpression;
import org.apache.spark.sql.catalyst.expressions.aggregate.AggregateExpression;
import org.apache.spark.sql.catalyst.expressions.aggregate.AggregateFunction;
import org.apache.spark.sql.catalyst.expressions.aggregate.Average;
import org.apache.spark.sql.catalyst.expressions.aggregate.Count;
import org.apache.spark.sql.catalyst.expressions.aggregate.Max;
import org.apache.spark.sql.catalyst.expressions.aggregate.Min;
import org.apache.spark.sql.catalyst.expressions.aggregate.Sum;
import org.apache.spark.sql.catalyst.plans.logical.Aggregate;
import org.apache.spark.sql.internal.SQLConf;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.DoubleType;
import org.apache.spark.sql.types.LongType;
import org.apache.spark.sql.types.NumericType;

/**
 * An aggregate's functions, taken apart into counts, sums, minima and maxima, which can be merged.
 */
final class PartialAggregates {
  /** How two values of a part combine. */
  enum Kind {
    COUNT,
    SUM,
    MIN,
    MAX
  }

  /**
   * One stored value.
   *
   * @param input what it aggregates, which is null in the rows that do not count
   */
  record Part(Kind kind, Expression input, Alias aggregate) {
    Attribute column() {
      return aggregate.toAttribute();
    }

    /** Subtracting from a sum of doubles does not give back the sum of the other rows. */
    boolean isInvertible() {
      return kind == Kind.COUNT
          || (kind == Kind.SUM && !(aggregate.dataType() instanceof DoubleType));
    }
  }

  private static final int FULL_PRECISION = 38;
  private static final int SCALE_THAT_ADDITION_KEEPS = 6;

  private final List<Part> parts = new ArrayList<>();
  private final Map<ExprId, Expression> results = new HashMap<>();
  private final boolean retracts;

  private PartialAggregates(boolean retracts) {
    this.retracts = retracts;
  }

  /**
   * The parts, unless a function has none.
   *
   * @param retracts whether rows can leave, so that it pays to count those of each group and sum
   */
  static Optional<PartialAggregates> of(Aggregate aggregate, boolean retracts) {
    PartialAggregates partials = new PartialAggregates(retracts);
    for (NamedExpression column : ScalaConverters.list(aggregate.aggregateExpressions())) {
      if (Plans.unaliased(column) instanceof AggregateExpression call) {
        Optional<Expression> result = call.isDistinct() ? Optional.empty() : partials.split(call);
        if (result.isEmpty()) {
          return Optional.empty();
        }
        partials.results.put(column.exprId(), result.get());
      }
    }
    if (retracts) {
      partials.part(Kind.COUNT, Plans.number(1));
    }
    return Optional.of(partials);
  }

  List<Part> parts() {
    return parts;
  }

  boolean retracts() {
    return retracts;
  }

  /** An expression on the aggregate's columns, in terms of its keys and the parts. */
  Expression fromParts(Expression value) {
    return Plans.substitute(value, results);
  }

  /** The part that counts an input's values; for a constant, the group's rows. */
  Optional<Part> countOf(Expression input) {
    return find(Kind.COUNT, counted(input));
  }

  static Expression aggregate(Kind kind, Expression input) {
    AggregateFunction function =
        switch (kind) {
          case COUNT -> new Count(ScalaConverters.seq(List.of(input)));
          case SUM -> new Sum(input);
          case MIN -> new Min(input);
          case MAX -> new Max(input);
        };
    return function.toAggregateExpression();
  }

  private Optional<Expression> split(AggregateExpression call) {
    AggregateFunction function = call.aggregateFunction();
    List<Expression> arguments = Plans.children(function);
    if (arguments.size() != 1) {
      return Optional.empty();
    }
    Expression value = arguments.get(0);
    Expression input =
        call.filter().isEmpty()
            ? value
            : new If(call.filter().get(), value, Plans.nullOf(value.dataType()));
    return switch (function.prettyName()) {
      case "count" -> Optional.of(part(Kind.COUNT, input));
      case "min" -> Optional.of(part(Kind.MIN, input));
      case "max" -> Optional.of(part(Kind.MAX, input));
      case "sum" -> sum(input);
      case "avg", "mean" ->
          function instanceof Average average ? average(average, input) : Optional.empty();
      default -> Optional.empty();
    };
  }

  private Optional<Expression> sum(Expression input) {
    DataType type = new Sum(input).dataType();
    // Without ANSI mode a decimal that overflows is null, which would pass for a sum of no rows.
    if (!(input.dataType() instanceof NumericType)
        || (type instanceof DecimalType decimal
            && (!SQLConf.get().ansiEnabled()
                || (decimal.precision() == FULL_PRECISION
                    && decimal.scale() > SCALE_THAT_ADDITION_KEEPS)))) {
      return Optional.empty();
    }
    Attribute sum = part(Kind.SUM, input);
    if (retracts && !(type instanceof DoubleType)) {
      part(Kind.COUNT, input);
    }
    return Optional.of(sum);
  }

  /**
   * Spark's own formula gives its own rounding. Whole numbers add up exactly, where doubles would
   * not.
   */
  private Optional<Expression> average(Average average, Expression input) {
    DataType type = input.dataType();
    return sum(type instanceof LongType
            ? Plans.cast(input, DataTypes.createDecimalType(20, 0))
            : input)
        .map(
            sum -> {
              Attribute count = part(Kind.COUNT, input);
              List<Attribute> buffer =
                  List.copyOf(ScalaConverters.list(average.aggBufferAttributes()));
              Expression result =
                  Plans.substitute(
                      average.evaluateExpression(),
                      Plans.zip(buffer, List.of(Plans.cast(sum, buffer.get(0).dataType()), count)));
              return new If(
                  new EqualTo(count, Plans.number(0)), Plans.nullOf(average.dataType()), result);
            });
  }

  private Attribute part(Kind kind, Expression stated) {
    Expression input = kind == Kind.COUNT ? counted(stated) : stated;
    return find(kind, input)
        .orElseGet(
            () -> {
              parts.add(new Part(kind, input, Plans.alias(aggregate(kind, input), "part")));
              return parts.get(parts.size() - 1);
            })
        .column();
  }

  private static Expression counted(Expression input) {
    return input instanceof Literal literal && literal.value() != null ? Plans.number(1) : input;
  }

  private Optional<Part> find(Kind kind, Expression input) {
    return parts.stream()
        .filter(part -> part.kind() == kind && part.input().semanticEquals(input))
        .findFirst();
  }
}
