package dev.medallion.framework.internal.job;

import dev.medallion.framework.RunContext;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;

/** What a job has counted in this run, for its status and for the caller's metrics. */
final class JobMeters {
  private final MeterRegistry registry;
  private final Tags tags;
  private final Timer batchTime;
  private final AtomicLong batches = new AtomicLong();
  private final Map<String, Long> counts = new ConcurrentSkipListMap<>();

  JobMeters(String job, RunContext context) {
    this.registry = context.metrics();
    this.tags = Tags.of("pipeline", context.config().id(), "job", job);
    this.batchTime = registry.timer("medallion.batch.duration", tags);
  }

  void timeBatch(Supplier<Map<String, Long>> batch) {
    Timer.Sample sample = Timer.start(registry);
    Map<String, Long> more = batch.get();
    sample.stop(batchTime);
    more.forEach((what, records) -> counts.merge(what, records, Long::sum));
    RecordMeters.add(registry, tags, more);
    batches.incrementAndGet();
  }

  void countRetry() {
    registry.counter("medallion.retries", tags).increment();
  }

  long batches() {
    return batches.get();
  }

  Map<String, Long> counts() {
    return new TreeMap<>(counts);
  }
}
