package dev.medallion.connectors.database.internal.read;

import dev.medallion.connectors.database.internal.SourceColumn;
import dev.medallion.connectors.database.internal.spark.JdbcPartition;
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
record JdbcPartitioner(SourceRelation relation, @Nullable SourceColumn column, int count) {

  /** One partition for each range of the rows that meet the condition. */
  List<JdbcPartition> partitions(String condition, String ordering) {
    List<String> ranges =
        column == null
            ? List.of(JdbcPartition.ALL)
            : ranges(column, splitPoints(column, condition));
    return ranges.stream()
        .map(range -> JdbcPartition.of(relation.select(condition + " AND " + range) + ordering))
        .toList();
  }

  private List<BigDecimal> splitPoints(SourceColumn by, String condition) {
    return relation.call(
        session -> {
          Optional<BigDecimal> least = relation.minOrMax(session, "MIN", by, condition).position();
          Optional<BigDecimal> greatest =
              relation.minOrMax(session, "MAX", by, condition).position();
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
  private List<String> ranges(SourceColumn by, List<BigDecimal> splitPoints) {
    if (splitPoints.isEmpty()) {
      return List.of(JdbcPartition.ALL);
    }
    List<String> ranges = new ArrayList<>();
    ranges.add(
        "("
            + relation.compare(by, "<", splitPoints.get(0))
            + " OR "
            + relation.reference(by.name())
            + " IS NULL)");
    for (int index = 0; index < splitPoints.size(); index++) {
      String end =
          index + 1 < splitPoints.size()
              ? relation.compare(by, "<", splitPoints.get(index + 1))
              : JdbcPartition.ALL;
      ranges.add(relation.compare(by, ">=", splitPoints.get(index)) + " AND " + end);
    }
    return ranges;
  }
}
