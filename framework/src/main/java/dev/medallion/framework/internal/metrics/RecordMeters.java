package dev.medallion.framework.internal.metrics;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import java.util.List;
import java.util.Map;

/** Publishes counts of records as metrics. Every label comes from the file, none from the data. */
public final class RecordMeters {

  /** What any job can count. */
  static final List<String> COMMON =
      List.of(
          CountNames.READ,
          CountNames.WRITTEN,
          CountNames.DEAD_LETTERS,
          CountNames.DRIFTED,
          CountNames.LATE);

  private RecordMeters() {}

  /** The labels of a job. Prometheus keeps {@code job} for the name of its target. */
  public static Tags tags(String pipeline, String job) {
    return Tags.of("pipeline", pipeline, "pipeline_job", job);
  }

  public static void add(MeterRegistry registry, Tags tags, Map<String, Long> counts) {

    counts.forEach(
        (what, records) -> {
          if (!what.equals(CountNames.KEPT)) {
            counter(registry, tags, what).increment(records);
          }
        });
  }

  static Counter counter(MeterRegistry registry, Tags tags, String what) {
    if (what.startsWith(CountNames.RULE)) {
      return Metric.RULE_FAILURES.counter(
          registry, tags.and("rule", what.substring(CountNames.RULE.length())));
    }
    if (what.startsWith(CountNames.REFRESH)) {
      return Metric.REFRESHES.counter(
          registry, tags.and("refresh", what.substring(CountNames.REFRESH.length())));
    }
    return switch (what) {
      case CountNames.READ -> Metric.RECORDS_EXTRACTED.counter(registry, tags);
      case CountNames.WRITTEN -> Metric.RECORDS_LOADED.counter(registry, tags);
      case CountNames.DEAD_LETTERS -> Metric.DEAD_LETTERS.counter(registry, tags);
      case CountNames.DRIFTED -> Metric.RECORDS_DRIFTED.counter(registry, tags);
      case CountNames.MULTIPLIED -> Metric.ROWS_MULTIPLIED.counter(registry, tags);
      case CountNames.LATE -> Metric.RECORDS_LATE.counter(registry, tags);
      default -> Metric.RECORDS_SET_ASIDE.counter(registry, tags.and("disposition", what));
    };
  }
}
