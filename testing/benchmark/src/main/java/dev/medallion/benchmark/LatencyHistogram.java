package dev.medallion.benchmark;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** For each event that was produced in some period, the milliseconds until gold counted it. */
final class LatencyHistogram {
  private final TreeMap<Long, Long> events = new TreeMap<>();

  /**
   * A batch takes what all partitions hold at one moment, so a version of gold that counts n events
   * has the first n, to within the producer's few milliseconds.
   */
  LatencyHistogram(
      List<FixedRateProducer.Mark> produced,
      List<FixedRateProducer.Mark> visible,
      long from,
      long until) {
    int version = 0;
    long placed = 0;
    for (FixedRateProducer.Mark mark : produced) {
      while (mark.millis() >= from && mark.millis() < until && placed < mark.events()) {
        while (visible.get(version).events() <= placed) {
          version++;
        }
        long reached = Math.min(mark.events(), visible.get(version).events());
        events.merge(visible.get(version).millis() - mark.millis(), reached - placed, Long::sum);
        placed = reached;
      }
      placed = mark.events();
    }
  }

  /** The seconds within which this share of the events could be seen. */
  double seconds(double share) {
    double left = share * events.values().stream().mapToLong(Long::longValue).sum();
    for (Map.Entry<Long, Long> delay : events.entrySet()) {
      left -= delay.getValue();
      if (left <= 0) {
        return delay.getKey() / 1000.0;
      }
    }
    throw new BenchmarkException("No event was produced in the measured time. Measure for longer.");
  }
}
