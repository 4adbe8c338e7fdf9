package dev.medallion.framework.internal.job;

import dev.medallion.framework.RunContext;
import dev.medallion.framework.config.Option;
import dev.medallion.framework.internal.spark.ScalaConverters;
import dev.medallion.internal.Durations;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import org.apache.spark.JobExecutionStatus;
import org.apache.spark.SparkStageInfo;
import org.apache.spark.SparkStatusTracker;
import org.apache.spark.sql.streaming.StreamingQuery;
import org.apache.spark.sql.streaming.StreamingQueryProgress;
import org.jspecify.annotations.Nullable;

/**
 * Tells a job that hangs from one that is slow or idle, by whether what can be seen of it changes
 * between looks.
 */
public final class StallDetector {
  /** The {@code stall-timeout} key. */
  public static final Option<Duration> STALL_TIMEOUT =
      Option.duration("stall-timeout")
          .as("duration", Durations::positive)
          .orElse(Duration.ofMinutes(10))
          .describedAs(
              "How long a job may be busy without finishing a Spark task or a trigger, before `status` and the probes report it.");

  private final RunContext context;
  private @Nullable Object seen;
  private long since;

  public StallDetector(RunContext context) {
    this.context = context;
  }

  /** Why a streaming job counts as stalled, if it does. It has no query while it starts. */
  Optional<String> look(@Nullable StreamingQuery query, long batches) {
    if (query == null) {
      return look(List.of(batches), "starting");
    }
    String doing = query.status().message();
    if (doing.startsWith("Waiting for")) {
      return look(new Object(), doing);
    }
    StreamingQueryProgress last = query.lastProgress();
    return look(
        List.of(
            batches,
            last == null ? "" : last.timestamp(),
            tasks(tracker().getJobIdsForGroup(query.runId().toString()))),
        doing.startsWith("Getting offsets")
            ? "asking its source for new records"
            : "processing a batch");
  }

  /** The same for work whose Spark jobs have a tag. */
  public Optional<String> look(String tag) {
    return look(tasks(tracker().getJobIdsForTag(tag)), "processing a batch");
  }

  private synchronized Optional<String> look(Object signs, String doing) {
    if (!signs.equals(seen)) {
      seen = signs;
      since = System.nanoTime();
    }
    Duration limit = context.config().settings().get(STALL_TIMEOUT);
    return System.nanoTime() - since > limit.toNanos()
        ? Optional.of(
            "It has made no progress for over "
                + Durations.format(limit)
                + ", while "
                + doing
                + ".")
        : Optional.empty();
  }

  /**
   * The finished tasks of each running Spark job. Ended ones are left out, since Spark forgets them
   * as others run.
   */
  private Map<Integer, Integer> tasks(int[] jobs) {
    Map<Integer, Integer> finished = new HashMap<>();
    for (int id : jobs) {
      ScalaConverters.optional(tracker().getJobInfo(id))
          .filter(job -> job.status() == JobExecutionStatus.RUNNING)
          .ifPresent(
              job ->
                  finished.put(
                      id,
                      IntStream.of(job.stageIds())
                          .boxed()
                          .flatMap(
                              stage ->
                                  ScalaConverters.optional(tracker().getStageInfo(stage)).stream())
                          .mapToInt(SparkStageInfo::numCompletedTasks)
                          .sum()));
    }
    return finished;
  }

  private SparkStatusTracker tracker() {
    return context.spark().sparkContext().statusTracker();
  }
}
