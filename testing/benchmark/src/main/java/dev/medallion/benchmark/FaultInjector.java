package dev.medallion.benchmark;

import dev.medallion.fixtures.TestMariaDb;
import dev.medallion.sandbox.KafkaBroker;
import java.io.IOException;
import java.util.Collections;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;

/**
 * Starts the soak's pipeline and kills it. Most runs last until every job has committed, and end at
 * a random moment among the commits that follow. Every fifth ends while it starts and replays.
 */
final class FaultInjector {
  private static final int CYCLE = 5;

  private final SoakPipeline pipeline;
  private final KafkaBroker kafka;
  private final TestMariaDb mysql;
  private final Random random;
  private final Map<String, Integer> interrupted = new TreeMap<>();
  private final Map<String, Long> committed = new TreeMap<>();

  /** From a start until every job has committed. Moments are drawn from it, to suit any machine. */
  private long startMillis;

  FaultInjector(SoakPipeline pipeline, KafkaBroker kafka, TestMariaDb mysql, Random random) {
    this.pipeline = pipeline;
    this.kafka = kafka;
    this.mysql = mysql;
    this.random = random;
  }

  /** Runs are counted from 1. */
  void startAndKill(int run) throws IOException, InterruptedException {
    CheckpointReader checkpoints = pipeline.checkpoints();
    Map<String, Long> before = checkpoints.batches();
    long began = System.currentTimeMillis();
    MeasuredProcess process = pipeline.start("run");
    try {
      if (run % CYCLE == 0) {
        process.runFor(startMillis / 3 + random.nextLong(startMillis * 2 / 3));
      } else {
        process.await(
            () -> Collections.min(checkpoints.batchesSince(before).values()) > 0,
            "A job did not commit");
        startMillis = System.currentTimeMillis() - began;
        if (run % (2 * CYCLE) == 2) {
          kafka.restart();
        } else if (run % CYCLE == 2) {
          mysql.restart();
        }
        process.runFor(random.nextLong(startMillis / 3));
      }
    } finally {
      process.kill();
    }
    Map<String, Long> gained = checkpoints.batchesSince(before);
    gained.forEach((job, batches) -> committed.merge(job, batches, Long::sum));
    checkpoints.jobsInMidBatch().forEach(job -> interrupted.merge(job, 1, Integer::sum));
    System.out.printf(
        Locale.ROOT,
        "Kill %d after %.1f s: the jobs committed %s batches, and %d left one unfinished.%n",
        run,
        (System.currentTimeMillis() - began) / 1000.0,
        gained.values(),
        checkpoints.jobsInMidBatch().size());
  }

  String summary() {
    return "batches committed: " + committed + "; batches cut short: " + interrupted;
  }
}
