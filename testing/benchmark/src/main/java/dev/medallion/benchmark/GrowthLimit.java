package dev.medallion.benchmark;

import java.util.List;

/**
 * Something that must not grow in a long run. The first third of the samples is warm-up. The median
 * of the last third may pass that of the middle third by {@code percent}, and by {@code slack}
 * more.
 */
record GrowthLimit(String name, int percent, int slack) {
  /**
   * The median of the first, middle or last third, counted from 0, without samples that are NaN.
   */
  static double median(List<Double> samples, int third) {
    List<Double> known =
        samples.subList(samples.size() * third / 3, samples.size() * (third + 1) / 3).stream()
            .filter(value -> !value.isNaN())
            .toList();
    return known.isEmpty() ? Double.NaN : Measurements.of(known, Double::doubleValue).median();
  }

  /** A third without any sample is not flat, since it means that a job has stalled. */
  boolean isFlat(List<Double> samples) {
    return median(samples, 2) <= median(samples, 1) * (1 + percent / 100.0) + slack;
  }

  String allowance() {
    return percent + "%" + (slack > 0 ? " + " + slack : "");
  }
}
