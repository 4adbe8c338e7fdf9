package dev.medallion.gold.internal.spark;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.expressions.EqualNullSafe;
import org.apache.spark.sql.catalyst.expressions.EqualTo;
import org.apache.spark.sql.catalyst.expressions.ExprId;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.GetStructField;
import org.apache.spark.sql.catalyst.plans.logical.Filter;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.types.StructType;
import scala.Option;

/** Asks for the rows in which some expressions equal the keys of one of the {@code wanted} rows. */
record Restriction(CachedRows wanted, List<Term> terms) {
  /** One expression, and the position of the key that it must equal. */
  record Term(Expression value, int key, boolean nullSafe) {}

  /** A key, or with a {@code field} from 0 on, a field of one. */
  record Part(int key, int field) {}

  /** The expressions are the keys in their order, and null equals null. */
  static Restriction of(CachedRows wanted, List<? extends Expression> values) {
    return new Restriction(
        wanted,
        IntStream.range(0, values.size())
            .mapToObj(key -> new Term(values.get(key), key, true))
            .toList());
  }

  /** The partners, on one side of a join, of rows whose keys are those of the other side. */
  static Restriction partners(
      CachedRows wanted,
      List<Operators.JoinKey> keys,
      Function<Operators.JoinKey, Expression> side) {
    return new Restriction(
        wanted,
        IntStream.range(0, keys.size())
            .mapToObj(key -> new Term(side.apply(keys.get(key)), key, keys.get(key).nullSafe()))
            .toList());
  }

  Restriction map(UnaryOperator<Expression> rewrite) {
    return new Restriction(
        wanted,
        terms.stream()
            .map(term -> new Term(rewrite.apply(term.value()), term.key(), term.nullSafe()))
            .toList());
  }

  /** The weaker restriction that reads only these columns. */
  Restriction on(List<Attribute> columns) {
    return new Restriction(
        wanted, terms.stream().filter(term -> Plans.readsOnly(term.value(), columns)).toList());
  }

  /** Exactly the rows that it asks for. */
  LogicalPlan apply(LogicalPlan rows) {
    if (terms.isEmpty()) {
      return rows;
    }
    LogicalPlan keys = wanted.keys();
    List<Attribute> columns = Plans.output(keys);
    Expression equal =
        Plans.and(
            terms.stream()
                .map(
                    term ->
                        term.nullSafe()
                            ? new EqualNullSafe(term.value(), columns.get(term.key()))
                            : new EqualTo(term.value(), columns.get(term.key()))));
    return Plans.join(rows, keys, "semi", Option.apply(equal));
  }

  /**
   * At least the rows that it asks for, by ranges of plain columns, which Spark hands to the files.
   *
   * @param produced see {@link ColumnOffset#of}
   */
  LogicalPlan prune(LogicalPlan rows, Map<ExprId, List<Expression>> produced) {
    List<Expression> conditions = new ArrayList<>();
    for (Term term : terms) {
      int fields = term.value().dataType() instanceof StructType struct ? struct.size() : 0;
      for (int field = -1; field < fields; field++) {
        Expression value =
            field < 0 ? term.value() : new GetStructField(term.value(), field, Option.empty());
        boolean nullMatches = term.nullSafe() || field >= 0;
        // A produced value can be null where the column that bounds it is not.
        wanted
            .ranges(new Part(term.key(), field))
            .filter(ranges -> produced.isEmpty() || !ranges.hasNull())
            .flatMap(
                ranges ->
                    ColumnOffset.of(value, produced)
                        .flatMap(offset -> ranges.condition(offset, nullMatches)))
            .filter(condition -> Plans.readsOnly(condition, Plans.output(rows)))
            .ifPresent(conditions::add);
      }
    }
    return conditions.isEmpty() ? rows : new Filter(Plans.and(conditions.stream()), rows);
  }
}
