package dev.medallion.framework.internal.metrics;

import java.util.HashMap;
import java.util.Map;

/** Adds up a batch's records by what became of them, under the names of {@link CountNames}. */
public final class BatchCounts {
  private final Map<String, Long> counts = new HashMap<>();

  public BatchCounts add(String what, long records) {
    counts.merge(what, records, Long::sum);
    return this;
  }

  public void addIfAbsent(String what, long records) {
    counts.putIfAbsent(what, records);
  }

  public void remove(String what) {
    counts.remove(what);
  }

  public long get(String what) {
    return counts.getOrDefault(what, 0L);
  }

  public Map<String, Long> toMap() {
    return Map.copyOf(counts);
  }
}
