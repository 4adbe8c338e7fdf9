package dev.medallion.gold.internal.spark;

import dev.medallion.framework.internal.delta.TableVersions;
import dev.medallion.framework.internal.spark.ScalaConverters;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.plans.InnerLike;
import org.apache.spark.sql.catalyst.plans.logical.Aggregate;
import org.apache.spark.sql.catalyst.plans.logical.Expand;
import org.apache.spark.sql.catalyst.plans.logical.Filter;
import org.apache.spark.sql.catalyst.plans.logical.Join;
import org.apache.spark.sql.catalyst.plans.logical.LogicalPlan;
import org.apache.spark.sql.catalyst.plans.logical.Project;
import org.apache.spark.sql.catalyst.plans.logical.Union;
import org.apache.spark.sql.catalyst.plans.logical.Window;
import scala.collection.immutable.Seq;

/**
 * Derives how each operator's rows change from how its inputs' do, with one rule for each operator.
 */
final class DeltaRules {
  /** Expressions on the rows of a plan. */
  record Values(LogicalPlan plan, List<Expression> expressions) {}

  private final RefreshScope scope;
  private final RestrictedRows now;
  private final RestrictedRows before;
  private final Map<LogicalPlan, Optional<Delta>> known = new IdentityHashMap<>();

  DeltaRules(RefreshScope scope) {
    this.scope = scope;
    this.now = RestrictedRows.now(scope);
    this.before = RestrictedRows.before(scope);
  }

  /** Absent where nothing has changed. No input of an {@link Obstacle} may have. */
  Optional<Delta> of(LogicalPlan node) {
    Optional<Delta> delta = known.get(node);
    if (delta == null) {
      delta = scope.changed(InputPlaceholders.tablesIn(node)) ? derive(node) : Optional.empty();
      known.put(node, delta);
    }
    return delta;
  }

  /** The groups of an aggregate, or the partitions of a window, that the changes touch. */
  Optional<CachedRows> affectedKeys(LogicalPlan node) {
    Values keys = lowest(new Values(node, List.copyOf(Operators.keys(node)))).orElseThrow();
    return of(keys.plan())
        .map(delta -> scope.distinct(delta.consolidated().plan(), keys.expressions()))
        .filter(found -> !found.isEmpty());
  }

  /**
   * The same values below the lowest aggregate or window that they are keys of, which need not be
   * computed.
   */
  private static Optional<Values> lowest(Values values) {
    LogicalPlan node = values.plan();
    if (node instanceof Project project) {
      return lowest(
          new Values(
              project.child(),
              values.expressions().stream().map(value -> Plans.below(project, value)).toList()));
    }
    boolean keyed =
        !Operators.keys(node).isEmpty()
            && values.expressions().stream()
                .allMatch(
                    value -> value.foldable() || Plans.readsOnly(value, Operators.keys(node)));
    if (!keyed && !(node instanceof Filter) && !Operators.rearranges(node)) {
      return Optional.empty();
    }
    Values below = new Values(Plans.child(node), values.expressions());
    return keyed ? lowest(below).or(() -> Optional.of(below)) : lowest(below);
  }

  private Optional<Delta> derive(LogicalPlan node) {
    Optional<String> table = InputPlaceholders.tableOf(node);
    if (table.isPresent()) {
      TableVersions.Changes changes = scope.input(table.get()).change().orElseThrow().since();
      return Optional.of(
          new Delta(
              InputPlaceholders.filled(node, changes.rows(), TableVersions.WEIGHT),
              changes.insertsOnly()));
    }
    if (node instanceof Union) {
      return Delta.union(
          Plans.children(node).stream()
              .flatMap(child -> of(child).stream())
              .map(
                  part ->
                      new Delta(Plans.renamed(part.plan(), Plans.output(node)), part.insertsOnly()))
              .toList());
    }
    if (node instanceof Join join) {
      return Delta.union(
          Plans.concat(
              of(join.left()).flatMap(left -> leftChanged(join, left)).stream().toList(),
              of(join.right()).map(right -> rightChanged(join, right)).orElse(List.of())));
    }
    if (node instanceof Aggregate || node instanceof Window) {
      return affectedKeys(node)
          .map(keys -> Restriction.of(keys, Operators.keys(node)))
          .flatMap(
              wanted ->
                  Delta.union(
                      List.of(
                          Delta.of(now.of(node, wanted), 1),
                          Delta.of(before.of(node, wanted), -1))));
    }
    return of(Plans.child(node)).map(delta -> rowWise(node, delta));
  }

  /** Applies an operator that takes each row by itself, and lets the last column pass. */
  static Delta rowWise(LogicalPlan node, Delta delta) {
    if (node instanceof Project project) {
      return delta.through(delta.plan(), ScalaConverters.list(project.projectList()));
    }
    if (node instanceof Expand expand) {
      List<Seq<Expression>> projections =
          ScalaConverters.list(expand.projections()).stream()
              .map(
                  row ->
                      ScalaConverters.<Expression>seq(
                          Plans.concat(ScalaConverters.list(row), List.of(delta.weight()))))
              .toList();
      return new Delta(
          new Expand(
              ScalaConverters.seq(projections),
              ScalaConverters.seq(
                  Plans.concat(Plans.output(node), List.of(delta.weight().newInstance()))),
              delta.plan()),
          delta.insertsOnly());
    }
    return Operators.rearranges(node)
        ? delta
        : delta.through(Plans.withChild(node, delta.plan()), Plans.output(node));
  }

  /** Each kind of join takes a left row by itself, so the changed ones meet the new right side. */
  private Optional<Delta> leftChanged(Join join, Delta left) {
    List<Operators.JoinKey> keys = Operators.keys(join);
    if (scope.isSmall(join.right())) {
      return Optional.of(
          left.through(Operators.withSides(join, left.plan(), join.right()), Plans.output(join)));
    }
    CachedRows rows =
        new CachedRows(
            scope, left.consolidated().plan(), keys.stream().map(Operators.JoinKey::left).toList());
    return rows.isEmpty()
        ? Optional.empty()
        : Optional.of(
            new Delta(rows.plan(), left.insertsOnly())
                .through(
                    Operators.withSides(
                        join,
                        rows.plan(),
                        now.partners(
                            join.right(),
                            Restriction.partners(rows, keys, Operators.JoinKey::right))),
                    Plans.output(join)));
  }

  /**
   * The old left side meets the changed right rows. In an outer, semi or anti join, what a left row
   * gives depends on all its partners, so it is joined again with the old ones and the new.
   */
  private List<Delta> rightChanged(Join join, Delta changed) {
    List<Operators.JoinKey> keys = Operators.keys(join);
    Delta right = changed;
    LogicalPlan left;
    if (scope.isSmall(join.left())) {
      left = scope.before(join.left());
    } else {
      CachedRows rows =
          new CachedRows(
              scope,
              changed.consolidated().plan(),
              keys.stream().map(Operators.JoinKey::right).toList());
      if (rows.isEmpty()) {
        return List.of();
      }
      right = new Delta(rows.plan(), changed.insertsOnly());
      left =
          before.partners(join.left(), Restriction.partners(rows, keys, Operators.JoinKey::left));
    }
    if (join.joinType() instanceof InnerLike) {
      return List.of(
          right.through(Operators.withSides(join, left, right.plan()), Plans.output(join)));
    }
    CachedRows touched =
        new CachedRows(
            scope,
            Plans.join(left, right.plan(), "semi", join.condition()),
            keys.stream().map(Operators.JoinKey::left).toList());
    Restriction partners = Restriction.partners(touched, keys, Operators.JoinKey::right);
    return touched.isEmpty()
        ? List.of()
        : List.of(
            Delta.of(
                Operators.withSides(join, touched.plan(), now.partners(join.right(), partners)), 1),
            Delta.of(
                Operators.withSides(join, touched.plan(), before.partners(join.right(), partners)),
                -1));
  }
}
