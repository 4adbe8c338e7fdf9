package dev.medallion.connectors.database;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Divides rows among tasks, by equal ranges of a column.
 *
 * @param column null for one task
 */
record Partitioning(Relation relation, @Nullable SourceColumn column, int count) {

  /** One slice for each range of the rows that meet the condition. */
  List<Slice> slices(String condition, String ordering) {
    List<String> ranges =
        column == null ? List.of(Slice.ALL) : ranges(column, cuts(column, condition));
    return ranges.stream()
        .<Slice>map(
            range -> new Slice.Whole(relation.select(condition + " AND " + range) + ordering))
        .toList();
  }

  private List<BigDecimal> cuts(SourceColumn by, String condition) {
    return relation.call(
        session -> {
          Optional<BigDecimal> least = relation.extreme(session, "MIN", by, condition);
          Optional<BigDecimal> greatest = relation.extreme(session, "MAX", by, condition);
          if (least.isEmpty() || greatest.isEmpty()) {
            return List.of();
          }
          BigDecimal width = greatest.get().subtract(least.get());
          return IntStream.range(1, count)
              .mapToObj(
                  part ->
                      width
                          .multiply(BigDecimal.valueOf(part))
                          .divide(BigDecimal.valueOf(count), RoundingMode.CEILING))
              .filter(step -> step.signum() > 0)
              .distinct()
              .map(least.get()::add)
              .toList();
        });
  }

  /** The outer ranges are open and the first has the nulls, so every row is in one of them. */
  private List<String> ranges(SourceColumn by, List<BigDecimal> cuts) {
    if (cuts.isEmpty()) {
      return List.of(Slice.ALL);
    }
    List<String> ranges = new ArrayList<>();
    ranges.add(
        "("
            + relation.compare(by, "<", cuts.get(0))
            + " OR "
            + relation.refer(by.name())
            + " IS NULL)");
    for (int index = 0; index < cuts.size(); index++) {
      String end =
          index + 1 < cuts.size() ? relation.compare(by, "<", cuts.get(index + 1)) : Slice.ALL;
      ranges.add(relation.compare(by, ">=", cuts.get(index)) + " AND " + end);
    }
    return ranges;
  }
}
