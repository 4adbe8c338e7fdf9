package dev.medallion.benchmark;

import dev.medallion.sandbox.KafkaBroker;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Keeps the soak's pipeline running, and does to it what an ordinary bad year would. */
final class FaultInjector implements AutoCloseable {
  /** What can happen. */
  enum Fault {
    KILL,
    PAUSE_PAST_LEASE,
    BROKER_RESTART,
    STANDBY_PROMOTION,
    MYSQL_RESTART,
    KILL_WHILE_STARTING,
    LOST_CHECKPOINTS
  }

  private static final String SILVER = "silver.events";
  private static final String PUBLICATION = "gold.sales.publish.pg";
  private static final Pattern REBUILD = Pattern.compile("medallion rebuild \\S+ ([\\w.]*\\w)");

  private final SoakPipeline pipeline;
  private final CheckpointReader checkpoints;
  private final KafkaBroker kafka;
  private final Random random;
  private final Map<Fault, Integer> injected = new java.util.EnumMap<>(Fault.class);
  private final Map<String, Integer> interrupted = new TreeMap<>();
  private @Nullable MeasuredProcess process;
  private int rebuilds;

  /** From a start until every job has committed. Moments are drawn from it, to suit any machine. */
  private long startMillis = 10_000;

  FaultInjector(SoakPipeline pipeline, KafkaBroker kafka, Random random) {
    this.pipeline = pipeline;
    this.checkpoints = pipeline.checkpoints();
    this.kafka = kafka;
    this.random = random;
  }

  void inject(Fault fault) throws IOException, InterruptedException {
    if (fault == Fault.KILL_WHILE_STARTING) {
      close();
      process = pipeline.start("run");
      process.runFor(startMillis / 3 + random.nextLong(startMillis * 2 / 3));
      close();
    } else {
      inject(fault, running());
    }
    injected.merge(fault, 1, Integer::sum);
  }

  /** Kills the pipeline. */
  @Override
  public void close() throws InterruptedException {
    if (process != null) {
      process.kill();
      process = null;
      noteUnfinishedBatches();
    }
  }

  String summary() {
    return "Faults: %s. Rebuilds that a message asked for: %d. Batches cut short: %s."
        .formatted(injected, rebuilds, interrupted);
  }

  private void inject(Fault fault, MeasuredProcess running)
      throws IOException, InterruptedException {
    running.runFor(random.nextLong(startMillis / 6));
    switch (fault) {
      case PAUSE_PAST_LEASE -> pause(running);
      case STANDBY_PROMOTION -> promoteStandby(running);
      case BROKER_RESTART -> kafka.restart();
      case MYSQL_RESTART -> pipeline.mysql().restart();
      case LOST_CHECKPOINTS -> {
        close();
        org.apache.commons.io.FileUtils.deleteDirectory(checkpoints.root().toFile());
        System.out.print(pipeline.run("recover"));
      }
      default -> close();
    }
  }

  /** The pipeline's process, once each of its jobs has committed since the last fault. */
  private MeasuredProcess running() throws IOException, InterruptedException {
    long began = System.currentTimeMillis();
    boolean starts = process == null;
    MeasuredProcess running = process == null ? pipeline.start("run") : process;
    process = running;
    awaitCommits(running, SoakPipeline.JOBS, 1);
    startMillis = starts ? System.currentTimeMillis() - began : startMillis;
    return running;
  }

  /**
   * A second process takes over and commits the first one's batch. The first then wakes, and must
   * give up.
   */
  private void pause(MeasuredProcess first) throws IOException, InterruptedException {
    try {
      first.signal("STOP");
      noteUnfinishedBatches();
      Thread.sleep(SoakPipeline.LEASE.toMillis());
      MeasuredProcess second = pipeline.start("run");
      process = second;
      // The first may hold a database's locks while it sleeps, so publications are not waited for.
      awaitCommits(second, List.of(SILVER), 1);
      first.signal("CONT");
      second.await(() -> !first.isAlive(), "The process that lost its lock did not end");
      if (first.status() != 1) {
        throw new BenchmarkException("The process that lost its lock ended with " + first.status());
      }
    } finally {
      first.kill();
    }
  }

  /**
   * The publication must send the lost batches again, or stop and name a rebuild, which is then
   * run.
   */
  private void promoteStandby(MeasuredProcess running) throws IOException, InterruptedException {
    pipeline.postgres().cutReplication();
    // The first of the two may have reached the database before the cut.
    awaitCommits(running, List.of(PUBLICATION), 2);
    pipeline.postgres().failOver();
    try {
      awaitCommits(running, List.of(PUBLICATION), 2);
    } catch (BenchmarkException stopped) {
      close();
      String job =
          REBUILD
              .matcher(running.errors())
              .results()
              .findFirst()
              .orElseThrow(() -> stopped)
              .group(1);
      pipeline.run("rebuild", job);
      rebuilds++;
    }
  }

  private void awaitCommits(MeasuredProcess running, List<String> jobs, int count)
      throws IOException, InterruptedException {
    Map<String, Long> before = checkpoints.batches();
    running.await(
        () -> {
          Map<String, Long> now = checkpoints.batches();
          return jobs.stream()
              .allMatch(job -> now.getOrDefault(job, 0L) >= before.getOrDefault(job, 0L) + count);
        },
        "Not all of " + jobs + " committed");
  }

  private void noteUnfinishedBatches() {
    checkpoints.jobsInMidBatch().forEach(job -> interrupted.merge(job, 1, Integer::sum));
  }
}
