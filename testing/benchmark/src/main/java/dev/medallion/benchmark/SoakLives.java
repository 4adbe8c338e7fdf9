package dev.medallion.benchmark;

import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.sandbox.KafkaBroker;
import java.io.IOException;
import java.time.Instant;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;

/**
 * Starts the soak's pipeline and kills it. Most lives last until every job has committed, and end
 * at a random moment among the commits that follow. Every fifth ends while it starts and replays.
 */
final class SoakLives {
  private static final int CYCLE = 5;
  private static final int PATIENCE_MINUTES = 5;

  private final SoakedPipeline pipeline;
  private final KafkaBroker kafka;
  private final TestMariaDb mysql;
  private final Random random;
  private final Map<String, Integer> interrupted = new TreeMap<>();
  private final Map<String, Long> committed = new TreeMap<>();

  /** From a start until every job has committed. Moments are drawn from it, to suit any machine. */
  private long startMillis;

  SoakLives(SoakedPipeline pipeline, KafkaBroker kafka, TestMariaDb mysql, Random random) {
    this.pipeline = pipeline;
    this.kafka = kafka;
    this.mysql = mysql;
    this.random = random;
  }

  /** Lives are counted from 1. */
  void live(int life) throws IOException, InterruptedException {
    Checkpoints checkpoints = pipeline.checkpoints();
    Map<String, Long> before = checkpoints.batches();
    long began = System.currentTimeMillis();
    Process process = pipeline.start("run");
    try {
      if (life % CYCLE == 0) {
        runFor(process, startMillis / 3 + random.nextLong(startMillis * 2 / 3));
      } else {
        awaitCommits(process, before);
        startMillis = System.currentTimeMillis() - began;
        if (life % (2 * CYCLE) == 2) {
          kafka.restart();
        } else if (life % CYCLE == 2) {
          mysql.restart();
        }
        runFor(process, random.nextLong(startMillis / 3));
      }
    } finally {
      process.destroyForcibly().waitFor();
    }
    Map<String, Long> gained = checkpoints.batches();
    gained.replaceAll((job, batches) -> batches - before.getOrDefault(job, 0L));
    gained.forEach((job, batches) -> committed.merge(job, batches, Long::sum));
    checkpoints.jobsInMidBatch().forEach(job -> interrupted.merge(job, 1, Integer::sum));
    System.out.printf(
        Locale.ROOT,
        "Kill %d after %.1f s: the jobs committed %s batches, and %d left one unfinished.%n",
        life,
        (System.currentTimeMillis() - began) / 1000.0,
        gained.values(),
        checkpoints.jobsInMidBatch().size());
  }

  String summary() {
    return "batches committed in the lives that they ended: "
        + committed
        + "; batches that they cut short: "
        + interrupted;
  }

  private void awaitCommits(Process process, Map<String, Long> before)
      throws IOException, InterruptedException {
    Instant deadline = Instant.now().plusSeconds(PATIENCE_MINUTES * 60);
    while (pipeline.checkpoints().batches().entrySet().stream()
        .anyMatch(job -> job.getValue() <= before.getOrDefault(job.getKey(), 0L))) {
      if (Instant.now().isAfter(deadline)) {
        throw new BenchmarkFailure(
            "A job did not commit within " + PATIENCE_MINUTES + " minutes: " + pipeline.errors());
      }
      runFor(process, 100);
    }
  }

  private void runFor(Process process, long millis) throws IOException, InterruptedException {
    if (process.waitFor(millis, TimeUnit.MILLISECONDS)
        || pipeline.errors().contains("that do not depend on it go on")) {
      throw new BenchmarkFailure("A job failed: " + pipeline.errors());
    }
  }
}
