package dev.medallion.framework.internal.source;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Settings;
import java.util.Map;

/**
 * An extractor whose source deletes old records, read or not. Its offsets go by topic and
 * partition.
 */
public interface ExpiresRecords {
  /** Records that are gone, from {@code firstOffset} to {@code lastOffset}, both included. */
  record Gap(String topic, int partition, long firstOffset, long lastOffset) {
    @Override
    public String toString() {
      return "offsets "
          + firstOffset
          + " to "
          + lastOffset
          + " of "
          + topic
          + ", partition "
          + partition;
    }
  }

  /** The oldest offset that each partition of each topic still has. */
  Map<String, Map<Integer, Long>> oldestOffsets(Settings settings, RunContext context);

  /** Connects, to measure what a job has yet to read. */
  Backlog.Reader backlog(Settings settings, RunContext context);
}
