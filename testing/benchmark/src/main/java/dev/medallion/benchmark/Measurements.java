package dev.medallion.benchmark;

import java.util.Collection;
import java.util.List;
import java.util.Locale;

/** Repeated measurements of one thing. */
record Measurements(List<Double> sorted) {
  static <T> Measurements of(Collection<T> runs, java.util.function.ToDoubleFunction<T> measure) {
    return new Measurements(runs.stream().map(measure::applyAsDouble).sorted().toList());
  }

  /** The order of a round. Every other round runs backwards, so that drift favours nobody. */
  static <T> List<T> alternating(Collection<T> candidates, int round) {
    List<T> order = List.copyOf(candidates);
    return round % 2 == 0 ? com.google.common.collect.Lists.reverse(order) : order;
  }

  double median() {
    return (sorted.get((sorted.size() - 1) / 2) + sorted.get(sorted.size() / 2)) / 2;
  }

  /** The median, and the least and greatest if there are several, each by {@code format}. */
  String spread(String format) {
    return String.format(
        Locale.ROOT,
        sorted.size() == 1 ? format : format + " (" + format + " to " + format + ")",
        median(),
        sorted.get(0),
        sorted.get(sorted.size() - 1));
  }
}
