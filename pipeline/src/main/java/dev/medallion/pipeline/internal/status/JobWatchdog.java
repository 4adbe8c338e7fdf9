package dev.medallion.pipeline.internal.status;

import com.google.common.util.concurrent.Uninterruptibles;
import dev.medallion.framework.JobStatus;
import dev.medallion.framework.RunContext;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CountDownLatch;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.slf4j.LoggerFactory;

/**
 * Lets {@code status}, in another process, know which jobs of a run hang, retry or have failed. It
 * asks no source, since that may be what hangs, and writes nothing while all is well.
 */
public final class JobWatchdog implements AutoCloseable {
  private static final Duration INTERVAL = Duration.ofSeconds(3);
  private static final Duration LONGEST_CLOSE = Duration.ofSeconds(5);

  private final RunContext context;
  private final Supplier<List<JobStatus>> statuses;
  private final Map<String, String> stored = new HashMap<>();
  private final CountDownLatch closed = new CountDownLatch(1);
  private final Thread thread = new Thread(this::watch, "medallion watchdog");

  /** Watches a run that holds the pipeline's lock. */
  public JobWatchdog(RunContext context, Supplier<List<JobStatus>> statuses) {
    this.context = context;
    this.statuses = statuses;
    thread.setDaemon(true);
    thread.start();
  }

  @Override
  public void close() {
    closed.countDown();
    Uninterruptibles.joinUninterruptibly(thread, LONGEST_CLOSE);
  }

  private void watch() {
    while (!Uninterruptibles.awaitUninterruptibly(closed, INTERVAL)) {
      attempt(() -> statuses.get().forEach(job -> store(job.name(), troubleOf(job))));
    }
    // A message can quote a record, and is of no use once the run has ended.
    attempt(() -> List.copyOf(stored.keySet()).forEach(job -> store(job, Optional.empty())));
  }

  private void store(String job, Optional<String> trouble) {
    if (!trouble.equals(Optional.ofNullable(stored.get(job)))) {
      JobTrouble.store(job, trouble, context);
      trouble.ifPresentOrElse(text -> stored.put(job, text), () -> stored.remove(job));
    }
  }

  private static Optional<String> troubleOf(JobStatus job) {
    return job.failure()
        .map(failure -> failure.replaceFirst("^" + Pattern.quote(job.name() + ": "), ""))
        .map(
            failure ->
                switch (job.state()) {
                  case RETRYING -> "It is retrying after: " + failure;
                  case FAILED -> "It has failed: " + failure;
                  default -> failure;
                });
  }

  private static void attempt(Runnable work) {
    try {
      work.run();
    } catch (Exception e) { // Scala throws checked exceptions without declaring them.
      LoggerFactory.getLogger(JobWatchdog.class).debug("The jobs' states were not stored.", e);
    }
  }
}
