package dev.medallion.framework.internal.job;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import java.util.Map;

/** Publishes counts of records as metrics. */
public final class RecordMeters {
  private RecordMeters() {}

  public static void add(MeterRegistry registry, Tags tags, Map<String, Long> counts) {
    counts.forEach((what, records) -> counter(registry, tags, what).increment(records));
  }

  private static Counter counter(MeterRegistry registry, Tags tags, String what) {
    if (what.startsWith(Counts.RULE)) {
      return registry.counter(
          "medallion.rule.failures", tags.and("rule", what.substring(Counts.RULE.length())));
    }
    return switch (what) {
      case Counts.READ -> registry.counter("medallion.records.extracted", tags);
      case Counts.WRITTEN -> registry.counter("medallion.records.loaded", tags);
      case Counts.DEAD_LETTERS -> registry.counter("medallion.dead.letters", tags);
      case Counts.DRIFTED -> registry.counter("medallion.records.drifted", tags);
      default -> registry.counter("medallion.records.judged", tags.and("disposition", what));
    };
  }
}
