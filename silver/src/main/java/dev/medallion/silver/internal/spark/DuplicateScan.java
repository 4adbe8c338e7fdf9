package dev.medallion.silver.internal.spark;

import com.google.common.collect.AbstractIterator;
import dev.medallion.framework.internal.spark.InternalRows;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.apache.spark.api.java.function.FlatMapFunction;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/**
 * Walks rows that are sorted by key and identity, and gives those that are repeats. A row is its
 * hash and key, its event time, its event, when it was sent, its identity and its disposition. The
 * table's rows have no identity, so they sort first.
 */
public record DuplicateScan(
    StructType layout, int keyWidth, int identityWidth, int recordWidth, long withinMicros)
    implements FlatMapFunction<Iterator<InternalRow>, InternalRow> {
  private record Arrival(long ingested, long sent, InternalRow row) {}

  @Override
  public Iterator<InternalRow> call(Iterator<InternalRow> rows) {
    Comparator<InternalRow> byKey =
        InternalRows.ordering(
            Arrays.stream(layout.fields()).limit(keyWidth).map(StructField::dataType).toList());
    return new AbstractIterator<>() {
      private final List<InternalRow> group = new ArrayList<>();
      private final Deque<InternalRow> found = new ArrayDeque<>();

      @Override
      protected @Nullable InternalRow computeNext() {
        while (found.isEmpty() && rows.hasNext()) {
          InternalRow row = rows.next();
          if (!group.isEmpty() && byKey.compare(group.get(0), row) != 0) {
            evaluate(group, found);
          }
          group.add(row.copy());
        }
        if (found.isEmpty()) {
          evaluate(group, found);
        }
        return found.isEmpty() ? endOfData() : found.remove();
      }
    };
  }

  /** Empties the group, which holds all rows of one key. */
  private void evaluate(List<InternalRow> group, Deque<InternalRow> repeats) {
    if (group.size() > 1) {
      TreeMap<Long, InternalRow> kept = new TreeMap<>();
      InternalRow keptWithoutTime = null;
      for (Arrival arrival : inOrderOfArrival(group)) {
        InternalRow row = arrival.row();
        boolean timed = !row.isNullAt(time());
        boolean repeated =
            timed
                ? repeats(row, kept.floorEntry(row.getLong(time())))
                    || repeats(row, kept.ceilingEntry(row.getLong(time())))
                : keptWithoutTime != null && !sameEvent(row, keptWithoutTime);
        if (repeated && !row.isNullAt(ingested())) {
          repeats.add(row);
        } else if (row.isNullAt(disposition()) && timed) {
          kept.put(row.getLong(time()), row);
        } else if (row.isNullAt(disposition())) {
          keptWithoutTime = row;
        }
      }
    }
    group.clear();
  }

  private boolean repeats(InternalRow row, Map.@Nullable Entry<Long, InternalRow> kept) {
    return kept != null
        && Math.abs(row.getLong(time()) - kept.getKey()) <= withinMicros
        && !sameEvent(row, kept.getValue());
  }

  private boolean sameEvent(InternalRow one, InternalRow other) {
    int event = time() + 1;
    return !one.isNullAt(event)
        && !other.isNullAt(event)
        && one.getLong(event) == other.getLong(event);
  }

  /**
   * Within a partition offsets give the order, even where a producer's clock runs backwards.
   * Between partitions only the clock can, so each row counts as sent no earlier than the one
   * before it.
   */
  private List<Arrival> inOrderOfArrival(List<InternalRow> group) {
    List<Arrival> arrivals = new ArrayList<>(group.size());
    for (InternalRow row : group) {
      if (row.isNullAt(ingested())) {
        arrivals.add(new Arrival(Long.MIN_VALUE, 0, row));
        continue;
      }
      long sent = row.getLong(ingested() - 1);
      Arrival previous = arrivals.isEmpty() ? null : arrivals.get(arrivals.size() - 1);
      boolean follows = previous != null && samePartition(previous.row(), row);
      arrivals.add(
          new Arrival(
              row.getLong(ingested()),
              previous != null && follows ? Math.max(sent, previous.sent()) : sent,
              row));
    }
    arrivals.sort(Comparator.comparingLong(Arrival::ingested).thenComparingLong(Arrival::sent));
    return arrivals;
  }

  /** Whether two records' identities differ only in their last column. */
  private boolean samePartition(InternalRow one, InternalRow other) {
    return IntStream.range(ingested(), ingested() + recordWidth - 1)
        .allMatch(
            index ->
                Objects.equals(
                    one.get(index, layout.fields()[index].dataType()),
                    other.get(index, layout.fields()[index].dataType())));
  }

  private int time() {
    return keyWidth;
  }

  private int ingested() {
    return keyWidth + 3;
  }

  private int disposition() {
    return ingested() + identityWidth;
  }
}
